// esbuild makes a chunk for each set of modules that the same entry points reach, and a lazy module counts as an entry
// point. That would cut a page's first load into dozens of files, each gzipped apart. So every lazy module is made to reach
// all of it, or for one that a user's worker loads too, all that is not the driver's alone.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';
import { root } from './bundle.mjs';

const [PAGE, WORKER] = ['src/index.browser.ts', 'src/worker.browser.ts'];
/** These entries load after the page's own, as a lazy module does. */
const LATER = ['src/link.browser.ts', 'src/stream.browser.ts'];

/** @returns {Promise<import('esbuild').Plugin>} */
export async function fewFirstFiles() {
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: [PAGE, WORKER, ...LATER],
    outdir: '.',
    bundle: true,
    splitting: true,
    format: 'esm',
    packages: 'external',
    external: ['embedded:*', 'kernel:*'],
    metafile: true,
    write: false,
  });
  const { outputs } = metafile;
  /** @type {(entry: string, lazily: boolean) => Set<string>} */
  const reached = (entry, lazily) => {
    const chunks = new Set(Object.keys(outputs).filter((chunk) => outputs[chunk].entryPoint === entry));
    for (const chunk of chunks) {
      for (const { path, kind, external } of outputs[chunk].imports) {
        if (!external && (lazily || kind !== 'dynamic-import')) chunks.add(path);
      }
    }
    return new Set(
      [...chunks].flatMap((chunk) => [
        ...Object.keys(outputs[chunk].inputs),
        ...(outputs[chunk].entryPoint ? [outputs[chunk].entryPoint] : []),
      ]),
    );
  };
  const first = [...reached(PAGE, false)].filter((file) => file !== PAGE);
  const inWorker = reached(WORKER, true);
  const entries = new Set(Object.values(outputs).flatMap(({ entryPoint }) => entryPoint ?? []));
  return {
    name: 'few-first-files',
    setup(plugin) {
      // The added imports run nothing, but still count for reach.
      plugin.initialOptions.logOverride = { 'ignored-bare-import': 'silent' };
      plugin.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
        const file = [...entries].find((entry) => join(root, entry) === path);
        if (!file || file === PAGE || first.includes(file)) return undefined;
        const imports = first.filter((other) => !inWorker.has(file) || inWorker.has(other));
        // At the end, so that the map's lines stay right.
        const contents = `${await readFile(path, 'utf8')}\n${imports.map((other) => `import ${JSON.stringify(join(root, other))};`).join('')}`;
        return { contents, loader: 'ts' };
      });
    },
  };
}
