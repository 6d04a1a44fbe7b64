// Makes `kernel:<name>` a module whose default export is kernels/<name>.ts, compiled to WebAssembly, in base64.
import { createHash } from 'node:crypto';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));
const PREFIX = 'kernel:';
const FLAGS = '--optimizeLevel 3 --shrinkLevel 0 --runtime stub --noAssert --enable simd --importMemory'.split(' ');

/** @type {Map<string, Promise<string>>} */
const modules = new Map();

/**
 * The text of a kernel's file, and then of the files beside it that it imports.
 * @param {string} name
 * @returns {Promise<Record<string, string>>}
 */
async function sourcesOf(name) {
  const sources = {};
  const files = new Set([`${name}.ts`]);
  for (const file of files) {
    sources[file] = await readFile(join(root, 'kernels', file), 'utf8');
    for (const [, other] of sources[file].matchAll(/(?:from|import) '\.\/([^']+)'/g)) files.add(`${other}.ts`);
  }
  return sources;
}

/**
 * Loading the compiler takes longer than the rest of the build, so its output is kept.
 * @param {string} name
 */
async function base64Of(name) {
  const sources = await sourcesOf(name);
  const { version } = createRequire(import.meta.url)('assemblyscript/package.json');
  const digest = createHash('sha256')
    .update(JSON.stringify([sources, version, FLAGS]))
    .digest('hex');
  const kept = join(root, 'node_modules/.cache/kernels', digest);
  const earlier = await readFile(kept, 'utf8').catch(() => undefined);
  if (earlier) return earlier;
  const { default: asc } = await import('assemblyscript/asc');
  let binary;
  // `compileString` would make every file an entry, whose exports are all kept.
  const { error, stderr } = await asc.main([`${name}.ts`, '--outFile', 'kernel.wasm', ...FLAGS], {
    readFile: (file) => sources[file] ?? null,
    writeFile: (_, bytes) => {
      binary = bytes;
    },
    listFiles: () => [],
  });
  if (error) throw new Error(`kernels/${name}.ts does not compile.\n${stderr}`);
  const text = Buffer.from(binary).toString('base64');
  await mkdir(dirname(kept), { recursive: true });
  await writeFile(`${kept}.${process.pid}`, text);
  await rename(`${kept}.${process.pid}`, kept);
  return text;
}

/** @param {string} id */
function moduleOf(id) {
  const name = id.slice(id.indexOf(PREFIX) + PREFIX.length);
  if (!modules.has(name))
    modules.set(
      name,
      base64Of(name).then((text) => `export default '${text}';`),
    );
  return modules.get(name);
}

/** @type {import('esbuild').Plugin} */
export const esbuildKernels = {
  name: 'kernels',
  setup(plugin) {
    plugin.onResolve({ filter: /^kernel:/ }, ({ path }) => ({ path, namespace: 'kernel' }));
    plugin.onLoad({ filter: /./, namespace: 'kernel' }, async ({ path }) => ({ contents: await moduleOf(path) }));
  },
};

/** For tests that import the source. @type {import('vite').Plugin} */
export const viteKernels = {
  name: 'kernels',
  enforce: 'pre',
  resolveId: (id) => (id.startsWith(PREFIX) ? `\0${id}` : undefined),
  load: (id) => (id.startsWith(`\0${PREFIX}`) ? moduleOf(id) : undefined),
};
