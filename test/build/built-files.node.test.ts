import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import { describe, expect, test } from 'vitest';
import { linkedProject, node, ROOT, writeFiles } from '../support/processes.js';

const project = linkedProject();
const filesIn = (folder: string, ending: RegExp) =>
  readdirSync(join(ROOT, 'dist', folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => ending.test(name))
    .map((name) => join(ROOT, 'dist', folder, name));
const codeIn = (...folders: string[]) => folders.flatMap((folder) => filesIn(folder, /\.c?js$/));
const read = (file: string) => readFileSync(file, 'utf8');
const sourcesOf = (map: string): string[] => JSON.parse(read(map)).sources;

describe('copies of libraries', () => {
  // A page needs a library as a module where strings may not run, and as a string if the built-in worker uses it.
  test.each([
    ['acorn', 'Unterminated regular expression', 1],
    ['comlink', 'Comlink.thrown', 2],
    ['fflate', 'invalid zip data', 2],
    ['hyparquet', 'thrift unhandled type', 2],
    ['zstddec/stream', 'Incomplete stream, more data expected', 2],
    ['wasm-zstd', 'compressEnd failed', 2],
    ['preact', 'http://www.w3.org/1998/Math/MathML', 1],
  ])('Node has one %s, for import, require, workers and Spark', (_, words, forPages) => {
    const holders = (...folders: string[]) => codeIn(...folders).filter((file) => read(file).includes(words));
    expect(holders('node', 'cjs')).toHaveLength(1);
    expect(holders('browser')).toHaveLength(forPages);
  });

  test.each([
    // The maps of Node's scripts, which are put together from these strings, are left out.
    ['Node', filesIn('cjs', /^(?!scripts.(worker|ui|formats.\w+|io.+|spark.executor)\.js).*\.map$/)],
    ['browsers', filesIn('browser', /^[^\\/]+\.map$/)],
  ])('no file of any library is in two modules for %s', (_, maps) => {
    const files = maps.flatMap((map) => sourcesOf(map).flatMap((source) => /node_modules\/.*/.exec(source) ?? []));
    expect(files.length).toBeGreaterThan(20);
    const repeated = files.filter((file, index) => files.indexOf(file) !== index);
    // Preact's own builds each hold their constants.
    expect(repeated.filter((file) => !file.endsWith('preact/src/constants.js'))).toEqual([]);
  });

  test('import and require give the same objects', async () => {
    const code =
      "import('millrace').then((all) => console.log(all.createContext === require('millrace').createContext))";
    expect(await node(['--no-experimental-require-module', '-e', code], project)).toBe('true\n');
  });
});

describe('source maps', () => {
  writeFiles(project, {
    'bad.csv': 'a\n1\nx\n',
    'fails.mjs': `import { createContext } from 'millrace';
      const ctx = createContext({ workers: Number(process.argv[2]) });
      await ctx.csv('bad.csv', { schema: { a: 'number' } }).collect().catch((error) => console.log(error.stack));
      await ctx.close();`,
  });

  test('every module names a map, whose own sources exist', () => {
    for (const file of codeIn('cjs', 'browser').filter((file) => read(file).length > 1000)) {
      const [, name] = /\n\/\/# sourceMappingURL=(.*)\n$/.exec(read(file)) ?? [];
      expect(existsSync(join(dirname(file), `${name}`)), file).toBe(true);
    }
    for (const map of filesIn('.', /\.map$/)) {
      const own = sourcesOf(map).filter((source) => /^(\.\.\/)+src\//.test(source));
      expect(own.filter((source) => !existsSync(join(dirname(map), source)))).toEqual([]);
    }
  });

  test.each(['0', '1'])('with %s workers, a stack leads to the very lines of the source', async (workers) => {
    const stack = await node(['--enable-source-maps', 'fails.mjs', workers], project);
    const places = [...stack.matchAll(/\((\S+\.ts):(\d+):(\d+)\)/g)];
    const [, file, line, column] = places[0];
    expect(
      read(file)
        .split('\n')
        [+line - 1].slice(+column - 1),
    ).toMatch(/^new MillraceError\(/);
    expect(places.map(([, file]) => /src.(\w+)/.exec(file)?.[1])).toEqual(
      expect.arrayContaining(['formats', 'executor']),
    );
    expect(stack).not.toContain('dist');
  });

  test("without them, a worker's frames have the names of functions and scripts, which their maps resolve", async () => {
    const stack = await node(['fails.mjs', '1'], project);
    const frames = [...stack.matchAll(/ ([\w.]+) \(file:\S+\/dist\/cjs\/(scripts\/\S+):(\d+):(\d+)\)/g)];
    expect(new Set(frames.map(([, , script]) => script))).toEqual(
      new Set(['scripts/formats/csv.js', 'scripts/worker.js']),
    );
    for (const [, name, script, line, column] of frames) {
      const map = join(ROOT, 'dist/cjs', `${script}.map`);
      const { source } = originalPositionFor(new TraceMap(read(map)), { line: +line, column: +column - 1 });
      // The bundler numbers a name that two files have.
      expect(read(join(dirname(map), `${source}`))).toContain(/([a-z]+)\d*$/i.exec(name)?.[1]);
    }
  });
});
