// Builds dist/. Each src/<name>.node.ts and src/<name>.browser.ts is an entry point. --types adds the declarations.
import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { bundle, bundled, mapText, root } from './build/bundle.mjs';
import { toCommonJs } from './build/common-js.mjs';
import { emitDeclarations } from './build/declarations.mjs';
import { embedding } from './build/embedding.mjs';
import { fewFirstFiles } from './build/first-load.mjs';
import { leanAcorn } from './build/lean-acorn.mjs';
import { noticesFor } from './build/notices.mjs';
import { bundlerPlugin } from './build/plugin.mjs';
import { libraryParts, mapOfScript, mapPathOf, ownPart } from './build/scripts.mjs';
import { sourceImports } from './build/source-imports.mjs';

/**
 * @typedef {import('./build/bundle.mjs').File} File
 * @typedef {import('./build/bundle.mjs').Platform} Platform
 */

const dist = join(root, 'dist');
const entries = (await readdir(join(root, 'src'))).filter((name) => /\.(node|browser)\.ts$/.test(name));
const imported = sourceImports();

/**
 * One platform's modules, and the maps of the scripts that they carry.
 * @param {Platform} platform
 * @param {string} outdir
 * @param {import('esbuild').BuildOptions & { entryPoints?: { in: string, out: string }[] }} options
 * @returns {Promise<{ modules: File[], maps: File[] }>}
 */
async function library(platform, outdir, { entryPoints = [], ...options }) {
  const names = [...imported.keys()]
    .flatMap((specifier) => /^embedded:(?!.*\.py$)(.*)/.exec(specifier)?.[1] ?? [])
    .filter((name) => platform === 'node' || !/^(ui$|spark\/)/.test(name));
  const scripts = await Promise.all(names.map((name) => ownPart(name, platform)));
  const used = scripts.flatMap((script) => script.libraries);
  const libraries = await libraryParts(used, imported, platform);
  const parts = new Map([...libraries, ...names.map((name, index) => [name, scripts[index]])]);
  const own = entries.filter((name) => name.endsWith(`.${platform}.ts`));
  const modules = await bundle({
    entryPoints: [...own.map((name) => ({ in: `src/${name}`, out: name.split('.')[0] })), ...entryPoints],
    outdir,
    platform,
    format: 'esm',
    splitting: true,
    chunkNames: '[name]-[hash]',
    external: ['esbuild'],
    plugins: [embedding(platform, parts), leanAcorn, ...(platform === 'browser' ? [await fewFirstFiles()] : [])],
    ...options,
  });
  const maps = [
    ...names.map((name) => [mapPathOf(outdir, name), mapOfScript(name, parts, platform)]),
    ...[...(platform === 'node' ? libraries : [])].map(([name, { map }]) => [mapPathOf(outdir, name), map]),
  ];
  return { modules, maps: maps.map(([path, map]) => ({ path, text: mapText(map, path) })) };
}

/**
 * Node has one copy of the code, as CommonJS, which every loader can require. Its ES modules only export from that.
 * @returns {Promise<File[]>}
 */
async function forNode() {
  const { modules, maps } = await library('node', join(dist, 'cjs'), {
    entryPoints: [{ in: 'src/ui/index.ts', out: 'ui' }],
    entryNames: '[name].main',
    outExtension: { '.js': '.cjs' },
    define: { 'import.meta.url': 'importMetaUrl' },
  });
  const converted = modules.map(toCommonJs);
  const doors = converted.filter(({ path }) => path.endsWith('.main.cjs')).flatMap(doorsTo);
  return [...converted, ...doors, ...maps];
}

/**
 * An entry point for `require` and one for `import`. Node scans all of a CommonJS file that is imported for the names
 * of its exports, so that file must be a small one.
 * @param {{ path: string, exports: string[] }} main
 * @returns {File[]}
 */
function doorsTo({ path, exports }) {
  const name = basename(path, '.main.cjs');
  const lines = [
    `'use strict';\nconst main = require('./${name}.main.cjs');`,
    "Object.defineProperty(exports, '__esModule', { value: true });",
    ...exports.map((key) => `exports.${key} = main.${key};`),
  ];
  const required = { path: join(dist, 'cjs', `${name}.cjs`), text: `${lines.join('\n')}\n` };
  const text = `export { ${exports.join(', ')} } from '../cjs/${name}.cjs';\n`;
  return entries.includes(`${name}.node.ts`)
    ? [required, { path: join(dist, 'node', `${name}.js`), text }]
    : [required];
}

/** @returns {Promise<File[]>} */
async function forBrowsers() {
  const outdir = join(dist, 'browser');
  const [{ modules, maps }, ui] = await Promise.all([
    library('browser', outdir, { minify: true }),
    // Built apart, as sharing chunks with it would cut the main entry into more files.
    bundle({ entryPoints: ['src/ui/index.ts'], format: 'esm', outfile: join(outdir, 'ui.js'), minify: true }),
  ]);
  return [...modules, ...ui, ...maps];
}

/**
 * @param {File} file
 * @returns {File[]}
 */
function withMap({ path, text, map }) {
  if (!map) return [{ path, text }];
  return [
    { path, text: `${text}//# sourceMappingURL=${basename(path)}.map\n` },
    { path: `${path}.map`, text: mapText(map, path) },
  ];
}

const [node, browser, plugin, declarations] = await Promise.all([
  forNode(),
  forBrowsers(),
  bundlerPlugin(join(dist, 'plugin')),
  process.argv.includes('--types') ? emitDeclarations(root, [...entries, 'ui/index.ts']) : [],
]);
const files = [
  ...[...node, ...browser, ...plugin].flatMap(withMap),
  ...declarations.map(({ path, text }) => ({ path: join(dist, 'types', path), text })),
  // The same declarations describe CommonJS under a package.json that says so.
  ...declarations.map(({ path, text }) => ({ path: join(dist, 'cjs/types', path), text })),
  { path: join(dist, 'cjs/types/package.json'), text: '{ "type": "commonjs" }\n' },
  { path: join(dist, 'THIRD-PARTY-NOTICES.txt'), text: await noticesFor(root, bundled) },
];
await rm(dist, { recursive: true, force: true });
for (const { path, text } of files) {
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, text);
}
