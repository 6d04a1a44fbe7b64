// The tarball on servers other than plain Node. These tools are large, so only this test installs them.
import { join } from 'node:path';
import { beforeAll, expect, inject, test } from 'vitest';
import { node, run, writeFiles } from '../support/commands.js';
import { install } from './pack.js';

const { home, tarball } = inject('packed');
const app = join(home, 'servers');

const PROGRAM = `
  import { writeFileSync } from 'node:fs';
  import { basename } from 'node:path';
  import { capture, createContext } from 'millrace';
  import { triple } from './triple.js';

  async function main() {
    const ctx = createContext({ workers: 2, memory: '2MB', warnings: 'throw' });
    const factor = Number('3');
    writeFileSync('in.csv', 'id,name\\n1,mill\\n2,race\\n');
    const jobs = {
      captured: () => ctx.range(10).map(capture(() => [factor], (n) => n * factor)).sum(),
      closure: () => ctx.range(10).map((n) => n * factor).sum(),
      helper: () => ctx.range(10).map((n) => triple(n)).sum(),
      builtin: () => ctx.parallelize(['a/b']).map((path) => basename(path)).first(),
      imported: () => ctx.parallelize(['a/b']).map(async (path) => (await import(/* webpackIgnore: true */ 'node:path')).basename(path)).first(),
      spilled: () => ctx.range(30_000).map((n) => [-n, String(n).padEnd(100)]).sortByKey().keys().first(),
      async saved() {
        await ctx.csv('in.csv').cache().saveAsParquet('out', { overwrite: true });
        return ctx.parquet('out').map((row) => row.name).collect();
      },
      thrown: () => ctx.range(1).foreach(() => { throw new Error('thrown'); }),
      dropped: () => ctx.range(1).foreach(() => void Promise.reject(new Error('dropped'))),
    };
    const results = {};
    for (const name in jobs) results[name] = await jobs[name]().catch((error) => error.code ?? error.message);
    await ctx.range(1).foreach(() => console.log('printed'));
    await ctx.close();
    console.log(JSON.stringify(results));
  }
  main();`;

const RESULTS = {
  captured: 135,
  closure: 135,
  helper: 135,
  builtin: 'b',
  imported: 'b',
  spilled: -29_999,
  saved: ['mill', 'race'],
  thrown: 'thrown',
  dropped: 'dropped',
};

function resultsIn(output: string) {
  const [printed, results] = output.trim().split('\n');
  expect(printed).toBe('printed');
  return JSON.parse(results);
}

beforeAll(async () => {
  await install(app, tarball, 'bun@1.5.0', 'deno@2.9.6', 'webpack@5.113.0');
  writeFiles(app, { 'main.js': PROGRAM, 'triple.js': 'export const triple = (n) => n * 3;' });
});

test.each(['development', 'production'])("a webpack bundle with target: 'node' runs, in %s mode", async (mode) => {
  const output = { path: join(app, mode), filename: 'main.cjs' };
  const build = `require('webpack')(${JSON.stringify({ mode, target: 'node', entry: './main.js', output })},
    (error, stats) => console.log(error ?? stats.toString('errors-warnings')));`;
  expect(await node(['--input-type=commonjs', '-e', build], app)).toContain('compiled successfully');
  expect(resultsIn(await node(['main.cjs'], output.path))).toEqual(RESULTS);
});

test.each([
  ['bun', []],
  ['deno', ['run', '--allow-all']],
])('%s runs callbacks that capture what they use, and asks for that', async (runtime, args) => {
  const quiet = { DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1' };
  const output = await run(join(app, 'node_modules/.bin', runtime), [...args, 'main.js'], app, quiet);
  const refused = { closure: 'NOT_CAPTURED', helper: 'NOT_CAPTURED', builtin: 'NOT_CAPTURED' };
  expect(resultsIn(output)).toEqual({ ...RESULTS, ...refused });
});
