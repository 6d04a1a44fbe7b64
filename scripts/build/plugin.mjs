import { join } from 'node:path';
import { bundle } from './bundle.mjs';

/** What each bundler's own types ask of a plugin, so that these declarations need none of theirs. */
const SHAPES = {
  vite: '{ name: string }',
  rollup: '{ name: string }',
  webpack: '{ apply(compiler: unknown): void }',
  esbuild: '{ name: string; setup(build: unknown): void }',
};

const OPTIONS = `interface Options {
  /** Modules whose paths have one of these in them are left as they are, and such packages are not built for workers. */
  exclude?: readonly (string | RegExp)[];
}`;

/**
 * The bundler plugin, with its libraries inside it, and an entry point for each bundler.
 * @param {string} directory
 * @returns {Promise<import('./bundle.mjs').File[]>}
 */
export async function bundlerPlugin(directory) {
  const [main] = await bundle({
    entryPoints: ['plugin/index.ts'],
    outfile: join(directory, 'main.cjs'),
    platform: 'node',
    format: 'cjs',
    minifySyntax: true,
    minifyWhitespace: true,
  });
  /** @type {(name: string, text: string) => import('./bundle.mjs').File} */
  const file = (name, text) => ({ path: join(directory, name), text: `${text}\n` });
  const doors = Object.entries(SHAPES).flatMap(([name, shape]) => {
    const types = `${OPTIONS}\n/** Lets Millrace's callbacks in a page use outer variables and packages. */\ndeclare function millrace(options?: Options): ${shape};`;
    return [
      file(`${name}.cjs`, `'use strict';\nmodule.exports = require('./main.cjs').${name};`),
      file(`${name}.mjs`, `export { default } from './${name}.cjs';`),
      file(`${name}.d.cts`, `${types}\nexport = millrace;`),
      file(`${name}.d.mts`, `${types}\nexport default millrace;`),
    ];
  });
  return [
    { path: main.path, text: main.text },
    ...doors,
    file('loader.cjs', "'use strict';\nmodule.exports = require('./main.cjs').loader;"),
    file('loader.d.cts', 'declare function loader(source: string): void;\nexport = loader;'),
    // webpack needs a file for the worker's entry. The loader gives it its text.
    ...['js', 'mjs'].map((ending) => file(`worker/entry.${ending}`, '// The loader writes this module.')),
    file('worker/package.json', '{}'),
  ];
}
