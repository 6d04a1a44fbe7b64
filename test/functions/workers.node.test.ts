import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { expect, test } from 'vitest';
import { cpuQuota } from '../../src/platform/node/cpu-quota.js';
import { rejection, withContext } from '../support/contexts.js';
import { linkedProject, node, writeFiles } from '../support/processes.js';

const project = linkedProject();

function script(body: string, flags: string[] = []): Promise<string> {
  const head = `const { capture, createContext, perWorker } = require('millrace');
    const ctx = createContext({ workers: 1 });`;
  writeFiles(project, { 'job.cjs': `${head} (async () => { ${body} })();`, 'own.cjs': 'exports.by = 10;' });
  return node([...flags, 'job.cjs'], project);
}

test('require and __dirname mean what they do in the file', async () => {
  const output = await script(`const of = (n) => n * require('./own.cjs').by + __dirname;
    console.log(...(await ctx.parallelize([2]).map(of).collect()));`);
  expect(output).toBe(`20${project}\n`);
});

test('what a callback logs is printed, and a script that never closes its context exits', async () => {
  const output = await script("await ctx.range(3).foreach((n) => console.log('row ' + n));");
  expect(output).toBe('row 0\nrow 1\nrow 2\n');
});

test('close disposes of perWorker resources', async () => {
  const output = await script(`const pool = perWorker(async () => 'pool', (name) => console.log(name + ' closed'));
    await ctx.range(3).foreach(() => pool.get());
    await ctx.close();`);
  expect(output).toBe('pool closed\n');
});

test('without the inspector, Node asks for capture as a browser does', async () => {
  const permission = process.allowedNodeEnvironmentFlags.has('--permission')
    ? '--permission'
    : '--experimental-permission';
  const output = await script(
    `const by = 2;
    const run = (fn) => ctx.parallelize([4]).map(fn).collect().then(String, (error) => error.code);
    console.log(await run((n) => n * by), await run(capture(() => [by], (n) => n * by)));`,
    [permission, '--allow-fs-read=*', '--allow-worker'],
  );
  expect(output).toBe('NOT_CAPTURED 8\n');
});

test.each([
  ['exits', () => process.exit(3)],
  ['throws from a timer', () => new Promise(() => setTimeout(() => JSON.parse('{')))],
])('a callback that %s fails the job, and the context goes on', (_, callback) =>
  withContext({ workers: 1 }, async (ctx) => {
    expect((await rejection(ctx.parallelize([1]).foreach(callback))).code).toBe('WORKER_LOST');
    expect(await ctx.range(3).count()).toBe(3);
  }),
);

test("the user's own worker may be slow to serve, and one that fails first is an error", async () => {
  writeFiles(project, {
    'slow.cjs': "setTimeout(() => require('millrace/worker').serve(), 200);",
    'broken.cjs': "throw new Error('no config');",
  });
  const count = (file: string) =>
    withContext({ workers: 1, worker: () => new Worker(join(project, file)) }, (ctx) => ctx.range(3).count());
  expect(await count('slow.cjs')).toBe(3);
  expect((await rejection(count('broken.cjs'))).message).toContain('no config');
});

test.each([
  [{ 'cpu.max': '150000 100000\n' }, 2],
  [{ 'cpu.max': 'max 100000\n' }, Infinity],
  [{ 'cpu/cpu.cfs_quota_us': '300000\n', 'cpu/cpu.cfs_period_us': '100000\n' }, 3],
])("a container's limit %j is %d cores", (files, cores) => {
  expect(cpuQuota(writeFiles(join(project, `cgroup-${cores}`), files))).toBe(cores);
});
