import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Rollup } from 'vite';
import { type Options, Project, SCRIPT } from '../project.js';
import { type Built, ENTRY, Marking, OUTPUT, originOf } from './rollup-family.js';

interface Bundler {
  rollup(options: object): Promise<{ generate(options: object): Promise<{ output: Built }> }>;
}

/** The app's plugins also build its packages, but what they do with a whole bundle, such as writing a page, is not wanted. */
const HOOKS = [
  'name',
  'version',
  'options',
  'buildStart',
  'resolveId',
  'resolveDynamicImport',
  'load',
  'transform',
  'shouldTransformCachedModule',
  'moduleParsed',
  'renderChunk',
];

export function rollup(options?: Options): Rollup.Plugin {
  const marking = new Marking(new Project(process.cwd(), options));
  let input: { plugins: readonly Rollup.Plugin[] };
  return {
    name: 'millrace',
    buildStart(given) {
      input = given as unknown as typeof input;
    },
    transform: {
      // After compilers, so that the helpers which they add are listed too.
      order: 'post',
      handler(code, id) {
        const isScript = SCRIPT.test(id) || /\.(vue|svelte)$/.test(id);
        if (!isScript || !marking.project.isOwn(id)) return undefined;
        return marking.transform(this, code, id, { origin: originOf(this) });
      },
    },
    renderStart() {
      return marking.emit(this, 'millrace', async (packages) => {
        const others = input.plugins
          .filter(({ name }) => name !== 'millrace')
          .map((plugin) => Object.fromEntries(Object.entries(plugin).filter(([hook]) => HOOKS.includes(hook))));
        const bundler: Bundler = createRequire(join(process.cwd(), 'package.json'))('rollup');
        // The app's own build has given the same warnings.
        const bundle = await bundler.rollup({ input: ENTRY, plugins: [packages, ...others], onwarn() {} });
        return (await bundle.generate(OUTPUT)).output;
      });
    },
    renderChunk: (code, { fileName }) => marking.renderChunk(code, fileName),
  };
}
