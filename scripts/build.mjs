// Builds dist/. Each src/<name>.node.ts and src/<name>.browser.ts is an entry point. --types adds the declarations.
import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { toCommonJs } from './build/common-js.mjs';
import { emitDeclarations } from './build/declarations.mjs';
import { esbuildKernels } from './build/kernels.mjs';
import { leanAcorn } from './build/lean-acorn.mjs';
import { noticesFor } from './build/notices.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const entries = (await readdir(join(root, 'src'))).filter((name) => /\.(node|browser)\.ts$/.test(name));

/** Every file that went into some output. @type {Set<string>} */
const bundled = new Set();
/** @type {Map<string, Promise<string>>} */
const scripts = new Map();

/**
 * esbuild leaves comments as they are, and one wide character makes V8 keep and parse a whole file as UTF-16.
 * @param {string} code
 */
const ascii = (code) =>
  code.replace(/[\u0080-\uffff]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);

/**
 * @param {import('esbuild').BuildOptions} options
 * @returns {Promise<{ path: string, text: string }[]>}
 */
async function bundle(options) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    bundle: true,
    target: 'es2022',
    legalComments: 'none',
    logLevel: 'warning',
    mainFields: options.platform === 'node' ? ['module', 'main'] : undefined,
    ...options,
    plugins: [esbuildKernels, ...(options.plugins ?? [])],
    metafile: true,
    write: false,
  });
  for (const { inputs } of Object.values(metafile.outputs)) for (const file of Object.keys(inputs)) bundled.add(file);
  return outputFiles.map(({ path, text }) => ({ path, text: ascii(text) }));
}

/**
 * Makes `embedded:worker` and `embedded:formats/<name>` modules whose default export is a self-contained script.
 * A string survives every bundler, where a worker's file is often lost.
 * @param {'node' | 'browser'} platform
 * @returns {import('esbuild').Plugin}
 */
function embedded(platform) {
  /** @param {string} name */
  const script = async (name) => {
    if (name.endsWith('.py')) return readFile(join(root, 'src', name), 'utf8');
    const isWorker = name === 'worker';
    const [{ text }] = await bundle({
      entryPoints: [isWorker ? `src/platform/${platform}/worker-main.ts` : `src/${name}/index.ts`],
      platform: isWorker || name === 'spark/executor' ? platform : 'browser',
      format: 'iife',
      globalName: isWorker ? undefined : 'millraceFormat',
      minify: !process.env.MILLRACE_DEBUG,
    });
    return text;
  };
  return {
    name: 'embedded',
    setup(plugin) {
      plugin.onResolve({ filter: /^embedded:/ }, ({ path }) => ({ path: path.slice(9), namespace: 'embedded' }));
      plugin.onLoad({ filter: /./, namespace: 'embedded' }, async ({ path }) => {
        const key = path === 'worker' ? platform : path;
        if (!scripts.has(key)) scripts.set(key, script(path));
        return { contents: await scripts.get(key), loader: 'text' };
      });
    },
  };
}

/**
 * @param {'node' | 'browser'} platform
 * @returns {ReturnType<typeof bundle>}
 */
function library(platform) {
  const own = entries.filter((name) => name.endsWith(`.${platform}.ts`));
  return bundle({
    entryPoints: own.map((name) => ({ in: `src/${name}`, out: name.split('.')[0] })),
    outdir: `dist/${platform}`,
    platform,
    format: 'esm',
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
    minify: platform === 'browser',
    external: ['esbuild'],
    plugins: [embedded(platform), leanAcorn],
  });
}

/**
 * The dashboard is one file for all platforms. Sharing chunks with it would cut the main entry into more files.
 * @param {'esm' | 'cjs'} format
 * @param {string} outfile
 */
const ui = (format, outfile) => bundle({ entryPoints: ['src/ui/index.ts'], format, outfile, minify: true });

const [node, browser, declarations] = await Promise.all([
  library('node'),
  library('browser'),
  process.argv.includes('--types') ? emitDeclarations(root, [...entries, 'ui/index.ts']) : [],
]);
const files = [
  ...node,
  ...browser,
  ...(await ui('esm', 'dist/browser/ui.js')),
  ...(await ui('cjs', 'dist/cjs/ui.cjs')),
  ...(await toCommonJs(node, join(dist, 'node'), join(dist, 'cjs'))),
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
