import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { esbuildKernels } from './kernels.mjs';

/**
 * @typedef {'node' | 'browser'} Platform
 * @typedef {{ sources: string[], names: string[], mappings: string }} SourceMap its sources are relative to the root
 * @typedef {{ path: string, text: string, map?: SourceMap }} File
 */

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** Every file that went into some output. @type {Set<string>} */
export const bundled = new Set();

/** @type {(from: string, to: string) => string} */
const urlPath = (from, to) => relative(from, to).replaceAll('\\', '/');

/**
 * esbuild leaves comments as they are, and one wide character makes V8 keep and parse a whole file as UTF-16.
 * @param {string} code
 */
const ascii = (code) =>
  code.replace(/[\u0080-\uffff]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);

/**
 * Runs esbuild in memory.
 * @param {import('esbuild').BuildOptions} options
 * @returns {Promise<File[]>}
 */
export async function bundle(options) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    bundle: true,
    target: 'es2022',
    legalComments: 'none',
    logLevel: 'warning',
    mainFields: options.platform === 'node' ? ['module', 'main'] : undefined,
    ...options,
    plugins: [esbuildKernels, ...(options.plugins ?? [])],
    sourcemap: 'external',
    sourcesContent: false,
    metafile: true,
    write: false,
  });
  for (const { inputs } of Object.values(metafile.outputs)) for (const file of Object.keys(inputs)) bundled.add(file);
  const texts = new Map(outputFiles.map(({ path, text }) => [path, text]));
  return [...texts]
    .filter(([path]) => !path.endsWith('.map'))
    .map(([path, text]) => {
      const { sources, names, mappings } = JSON.parse(texts.get(`${path}.map`));
      const fromRoot = sources.map((source) =>
        isMadeUp(source) ? source : urlPath(root, join(dirname(path), source)),
      );
      return { path, text: ascii(text), map: { sources: fromRoot, names, mappings } };
    });
}

/**
 * The text of a map that will be at `path`. The package has src/, so maps need no copies of it.
 * @param {SourceMap} map
 * @param {string} path
 * @returns {string}
 */
export function mapText({ sources, names, mappings }, path) {
  return JSON.stringify({
    version: 3,
    sources: sources.map((source) => (isMadeUp(source) ? source : urlPath(dirname(path), join(root, source)))),
    // Tools warn of a source that has neither a file nor any content.
    sourcesContent: sources.map((source) => (source.startsWith('src/') ? null : '// Not in this package.')),
    names,
    mappings,
  });
}

/**
 * Whether a plugin made this module, as for `kernel:sort`.
 * @param {string} source
 */
function isMadeUp(source) {
  return /^[a-z]+:/.test(source);
}
