import { rm } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));

/** @type {import('esbuild').BuildOptions} */
const shared = { absWorkingDir: root, bundle: true, target: 'es2022', legalComments: 'none', logLevel: 'warning' };

/** @type {Map<string, Promise<string>>} */
const scripts = new Map();

/**
 * Makes `embedded:worker` and `embedded:formats/<name>` modules whose default export is a self-contained script.
 * A string survives every bundler, where a worker's file is often lost.
 * @param {'node' | 'browser'} platform
 * @returns {import('esbuild').Plugin}
 */
function embedded(platform) {
  /** @param {string} name */
  const bundle = async (name) => {
    const isWorker = name === 'worker';
    const { outputFiles } = await build({
      ...shared,
      entryPoints: [isWorker ? `src/platform/${platform}/worker-main.ts` : `src/${name}/index.ts`],
      platform: isWorker ? platform : 'browser',
      mainFields: isWorker && platform === 'node' ? ['module', 'main'] : undefined,
      format: 'iife',
      globalName: isWorker ? undefined : 'millraceFormat',
      minify: !process.env.MILLRACE_DEBUG,
      write: false,
    });
    return outputFiles[0].text;
  };
  return {
    name: 'embedded',
    setup(plugin) {
      plugin.onResolve({ filter: /^embedded:/ }, ({ path }) => ({ path: path.slice(9), namespace: 'embedded' }));
      plugin.onLoad({ filter: /./, namespace: 'embedded' }, async ({ path }) => {
        const key = path === 'worker' ? platform : path;
        if (!scripts.has(key)) scripts.set(key, bundle(path));
        return { contents: await scripts.get(key), loader: 'text' };
      });
    },
  };
}

/**
 * @param {'node' | 'browser'} platform
 * @param {import('esbuild').BuildOptions} options
 */
function library(platform, options) {
  return build({
    ...shared,
    entryPoints: { index: `src/index.${platform}.ts`, worker: `src/worker.${platform}.ts` },
    platform,
    mainFields: platform === 'node' ? ['module', 'main'] : undefined,
    plugins: [embedded(platform)],
    ...options,
  });
}

await rm(new URL('../dist', import.meta.url), { recursive: true, force: true });
const esm = { format: 'esm', splitting: true, chunkNames: 'chunks/[name]-[hash]' };
await Promise.all([
  library('node', { ...esm, outdir: 'dist/node' }),
  library('node', { format: 'cjs', outdir: 'dist/cjs', outExtension: { '.js': '.cjs' } }),
  library('browser', { ...esm, outdir: 'dist/browser', minify: true }),
]);
