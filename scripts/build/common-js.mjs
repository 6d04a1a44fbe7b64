import { basename, join, relative } from 'node:path';
import { transform } from 'esbuild';

/** @typedef {{ path: string, text: string }} File */

/**
 * Converts the ES modules file by file. Entry points then still share their chunks, and formats still load on demand,
 * which esbuild's own CommonJS output gives up.
 * @param {File[]} modules
 * @param {string} from their directory
 * @param {string} to
 * @returns {Promise<File[]>}
 */
export function toCommonJs(modules, from, to) {
  const names = modules.map(({ path }) => basename(path, '.js')).join('|');
  const specifier = `"(\\.\\.?/(?:chunks/)?(?:${names}))\\.js"`;
  return Promise.all(
    modules.map(async ({ path, text }) => {
      const linked = text
        .replace(new RegExp(`\\bimport\\(${specifier}\\)`, 'g'), 'Promise.resolve().then(() => require("$1.cjs"))')
        .replace(new RegExp(`\\b(from|import) ${specifier}`, 'g'), '$1 "$2.cjs"');
      const { code } = await transform(linked, {
        format: 'cjs',
        platform: 'node',
        target: 'es2022',
        define: { 'import.meta.url': 'importMetaUrl' },
      });
      const url = code.includes('importMetaUrl')
        ? 'var importMetaUrl = require("url").pathToFileURL(__filename).href;'
        : '';
      return { path: join(to, relative(from, path).replace(/\.js$/, '.cjs')), text: `"use strict";${url}\n${code}` };
    }),
  );
}
