import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { publint } from 'publint';
import { describe, expect, inject, test } from 'vitest';
import { node, ROOT, run, writeFiles } from '../support/commands.js';
import { install } from './pack.js';
import { BOOKS, TOP, WORD_COUNT } from './word-count.js';

const { home, clone, tarball, app } = inject('packed');
const installed = join(app, 'node_modules/millrace');
const manifest = JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'));
/** Each of these exports one function, as bundlers expect. */
const PLUGINS = ['./vite', './rollup', './webpack', './esbuild', './loader'];
const entries = Object.keys(manifest.exports).filter((path) => path !== './package.json' && !PLUGINS.includes(path));
const specifierOf = (entry: string) => `millrace${entry.slice(1)}`;

const SCRIPTS = {
  'count.mjs': `import { createContext } from 'millrace'; ${WORD_COUNT} console.log(JSON.stringify(top));`,
  'count.cjs': `const { createContext } = require('millrace');
    (async () => { ${WORD_COUNT} console.log(JSON.stringify(top)); })();`,
};

async function countIn(directory: string, ...args: string[]) {
  return JSON.parse(await node(args, writeFiles(directory, { ...BOOKS, ...SCRIPTS })));
}

describe('word count runs', () => {
  test('from the tarball as an ES module', async () => {
    expect(await countIn(app, 'count.mjs')).toEqual(TOP);
  });

  test('from the tarball as CommonJS, where require cannot load ES modules', async () => {
    expect(await countIn(app, '--no-experimental-require-module', 'count.cjs')).toEqual(TOP);
  });

  test('from a git URL', { timeout: 300_000 }, async () => {
    const fromGit = await install(join(home, 'from-git'), `git+${pathToFileURL(clone)}`);
    expect(await countIn(fromGit, 'count.mjs')).toEqual(TOP);
  });

  test('through npm start in a fresh clone, on paths relative to where it was typed', {
    timeout: 300_000,
  }, async () => {
    const output = await run('npm', ['start', '--silent', '--', '*.txt'], join(writeFiles(clone, BOOKS), 'books'));
    expect(output).toMatch(/^10 words, 5 distinct.*\n.*\n +3 {2}mill\n +2 {2}race\n$/);
  });
});

describe('the tarball', () => {
  test('passes publint', async () => {
    const bytes = new Uint8Array(readFileSync(tarball));
    expect((await publint({ pack: { tarball: bytes.buffer } })).messages).toEqual([]);
  });

  test('passes arethetypeswrong', async () => {
    const cli = join(ROOT, 'node_modules/@arethetypeswrong/cli/dist/index.js');
    expect(await node([cli, tarball, '--no-definitely-typed'], app)).toContain('No problems found');
  });

  test('holds the build, the sources that its maps name, and the licences', () => {
    const stray = (name: string) => !['LICENSE', 'README.md', 'dist', 'package.json', 'src'].includes(name);
    expect(readdirSync(installed).filter(stray)).toEqual([]);
    const notices = readFileSync(join(installed, 'dist/THIRD-PARTY-NOTICES.txt'), 'utf8');
    // One each from the driver, the embedded worker and an embedded format.
    for (const name of ['acorn', 'comlink', 'hyparquet']) expect(notices).toMatch(new RegExp(`^${name} \\d`, 'm'));
    expect(notices).toContain('Permission is hereby granted');
  });

  test('exports the public names and nothing else, through import and require alike', async () => {
    const code = `const names = (exports) => Object.keys(exports).sort();
      Promise.all(${JSON.stringify(entries.map(specifierOf))}.map(async (name) =>
        [name, names(await import(name)), names(require(name))])).then((all) => console.log(JSON.stringify(all)));`;
    const found: [string, string[], string[]][] = JSON.parse(await node(['-e', code], app));
    for (const [, imported, required] of found) expect(required).toEqual(imported);
    expect(Object.fromEntries(found)).toMatchObject({
      millrace:
        'HashPartitioner MillraceError RangePartitioner StorageLevel agg capture createContext partitioner perWorker'.split(
          ' ',
        ),
      'millrace/stream': ['fileSink', 'files', 'session', 'sliding', 'stream', 'tumbling'],
      'millrace/worker': ['serve'],
    });
  });

  test('exports each plugin as one function, through import and require alike', async () => {
    const code = `Promise.all(${JSON.stringify(PLUGINS.map(specifierOf))}.map(async (name) =>
      (await import(name)).default === require(name) && typeof require(name))).then((all) => console.log(all.join()));`;
    expect((await node(['-e', code], app)).trim()).toBe(PLUGINS.map(() => 'function').join());
  });

  test('has a browser build that does nothing when a server imports it', async () => {
    // What a page imports. A worker's script is never rendered on a server.
    const forBrowsers = ['millrace', 'millrace/ui'];
    const code = `const touched = [];
      for (const name of 'window self document navigator location Worker Blob indexedDB fetch setTimeout setInterval WebAssembly MessageChannel BroadcastChannel'.split(' ')) {
        Object.defineProperty(globalThis, name, { get: () => void touched.push(name), configurable: true });
      }
      const before = Reflect.ownKeys(globalThis);
      for (const name of ${JSON.stringify(forBrowsers)}) await import(name);
      const added = Reflect.ownKeys(globalThis).filter((key) => !before.includes(key)).map(String);
      console.log(JSON.stringify({ touched, added, file: import.meta.resolve('millrace') }));`;
    const output = await node(['--conditions=browser', '--input-type=module', '-e', code], app);
    expect(JSON.parse(output)).toEqual({ touched: [], added: [], file: expect.stringContaining('dist/browser/') });
  });
});

describe('the declarations', () => {
  const program = `import { createContext } from 'millrace';
    ${entries.map((entry, index) => `export * as entry${index} from '${specifierOf(entry)}';`).join('\n')}
    ${PLUGINS.map((entry, index) => `import plugin${index} from '${specifierOf(entry)}'; plugin${index}.call;`).join('\n')}
    type Equal<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
    export async function main() {
      ${WORD_COUNT}
      const exact: Equal<typeof top, [string, number][]> = true;
      ctx.parallelize(['1']).map((text): unknown => JSON.parse(text));
      // @ts-expect-error Numbers are not pairs.
      ctx.range(3).reduceByKey((a, b) => a);
      // @ts-expect-error The engine is internal.
      ctx.engine;
      await using closed = createContext({ workers: 0 });
    }`;

  test.each([
    ['ES modules', ['types.mts'], { module: 'nodenext' }],
    ['CommonJS', ['types.cts'], { module: 'nodenext' }],
    ['a bundler', ['types.ts'], { module: 'preserve', customConditions: ['browser'] }],
    [
      'Node without the DOM',
      ['types.mts'],
      {
        module: 'nodenext',
        lib: ['es2022'],
        types: ['node'],
        typeRoots: [join(ROOT, 'node_modules/@types')],
      },
    ],
  ])('type word count exactly, under strict, for %s', async (_, files, options) => {
    const compilerOptions = { strict: true, noEmit: true, target: 'es2022', types: [], ...options };
    // The dashboard is an element of the DOM.
    const source = 'lib' in options ? program.replace(/^.*millrace\/ui.*$/m, '') : program;
    writeFiles(app, Object.fromEntries(files.map((file) => [file, source])));
    writeFiles(app, { 'tsconfig.check.json': JSON.stringify({ compilerOptions, files }) });
    expect(await node([join(ROOT, 'node_modules/typescript/bin/tsc'), '-p', 'tsconfig.check.json'], app)).toBe('');
  });
});
