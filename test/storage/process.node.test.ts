// What takes a process of its own, or a look at real files.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { scratch } from '../platform/node/scratch.js';
import { rejection, withContext } from '../support/contexts.js';
import { watched } from '../support/faults.js';

async function runScript(body, ...flags) {
  const source = `import { createContext } from 'millrace'; ${body}`;
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [
    ...flags,
    '--input-type=module',
    '-e',
    source,
  ]);
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

function blocksIn(tempDir) {
  const directory = join(tempDir, readdirSync(tempDir)[0]);
  return { directory, paths: readdirSync(directory).map((name) => join(directory, name)) };
}

test('files that are damaged or removed are made again, and none is left after close', async () => {
  const tempDir = scratch();
  await withContext({ memory: '1MB', tempDir }, async (ctx) => {
    const { data, computed } = watched(ctx, 4, 4000);
    const shuffled = data.repartition(2);
    await computed(shuffled);
    const { directory, paths } = blocksIn(tempDir);
    const bytes = readFileSync(paths[0]);
    bytes[bytes.length >> 1] ^= 1;
    writeFileSync(paths[0], bytes);
    expect(await computed(shuffled)).toHaveLength(1);
    // As a cleaner of old temporary files does to a server that has long been idle.
    rmSync(directory, { recursive: true });
    expect((await computed(shuffled)).length).toBeGreaterThan(1);
  });
  expect(readdirSync(tempDir)).toEqual([]);
});

test.runIf(process.platform === 'linux')('a full disk names the directory, and the job can be run again', () => {
  const tempDir = scratch();
  return withContext({ tempDir }, async (ctx) => {
    const { data, computed } = watched(ctx, 1, 10);
    await computed(data.map((row) => row).persist('DISK_ONLY'));
    const { directory } = blocksIn(tempDir);
    symlinkSync('/dev/full', join(directory, 'block-1'));
    const error = await rejection(computed(data.persist('DISK_ONLY')));
    expect(error).toMatchObject({ code: 'STORAGE_FULL', message: expect.stringContaining(directory) });
    expect([await computed(), await computed()]).toEqual([[0], []]);
  });
});

test('two processes share a directory, and leave nothing in it without close', async () => {
  const tempDir = scratch();
  const script = `const ctx = createContext({ workers: 1, memory: '1MB', tempDir: ${JSON.stringify(tempDir)} });
    const rows = ctx.range(20000).map((n) => String(n).padEnd(100)).repartition(2);
    console.log(JSON.stringify([await rows.count(), ctx.memoryUsage().stored > 0, ctx.jobs[0].stages[0].attempts.length]));`;
  expect(await Promise.all([runScript(script), runScript(script)])).toEqual(Array(2).fill([20_000, true, 2]));
  expect(readdirSync(tempDir)).toEqual([]);
});

test('a cache may be larger than the heap', async () => {
  const script = `const ctx = createContext({ workers: 0, memory: '4GB' });
    const rows = ctx.range(40000, { partitions: 8 }).map((n) => Array(500).fill(n + Math.PI)).cache();
    console.log(JSON.stringify([await rows.count(), ctx.persisted()[0].cachedPartitions]));`;
  const [count, cached] = await runScript(script, '--max-old-space-size=128', '--max-semi-space-size=2');
  expect([count, cached]).toEqual([40_000, 8]);
});

test('a thousand jobs on one context leak nothing', async () => {
  const tempDir = scratch();
  const script = `import { readdirSync } from 'node:fs';
    import { getEventListeners } from 'node:events';
    const ctx = createContext({ workers: 2, tempDir: ${JSON.stringify(tempDir)} });
    const { signal } = new AbortController();
    async function job(n) {
      // Large enough to show, should a worker or the driver keep it.
      const ballast = String(n).padEnd(20000);
      const shared = n % 5 === 2 ? ctx.broadcast(ballast) : undefined;
      const pairs = ctx.range(8, { partitions: 2 }).map((i) => [i % 3, shared?.value ?? ballast]);
      if (n % 5 === 0) await pairs.reduceByKey((a) => a, 2).count({ signal });
      if (n % 5 === 1) await pairs.persist(n % 2 ? 'MEMORY_ONLY' : 'DISK_ONLY').count({ signal });
      if (n % 5 === 2) await pairs.count({ signal });
      if (n % 5 === 3) await pairs.foreach(() => { throw new Error('meant'); }, { signal }).catch(() => {});
      if (n % 5 === 4) for await (const _ of pairs) break;
    }
    const heap = () => { globalThis['gc'](); return process.memoryUsage().heapUsed; };
    async function measure() {
      // Pushes the other jobs out of ctx.jobs.
      for (let i = 0; i < 100; i++) await ctx.range(1, { partitions: 1 }).count();
      // Finalizers and the deleting of files take their time. A leak is still there after a minute.
      const isHolding = () => ctx.persisted().length > 0 || readdirSync(${JSON.stringify(tempDir)}, { recursive: true }).length > 1;
      for (let i = 0; i < 4 || (i < 3000 && isHolding()); i++) await new Promise((resolve) => setTimeout(resolve, 20, gc()));
      const workers = await ctx.range(2, { partitions: 2 }).map(heap).collect();
      const { execution, storage, stored } = ctx.memoryUsage();
      const files = readdirSync(${JSON.stringify(tempDir)}, { recursive: true }).length - 1;
      const held = { execution, storage, stored, files, persisted: ctx.persisted().length };
      return { heaps: [heap(), ...workers], held, listeners: getEventListeners(signal, 'abort').length };
    }
    for (let n = 0; n < 100; n++) await job(n);
    const before = await measure();
    for (let n = 0; n < 1000; n++) await job(n);
    console.log(JSON.stringify([before, await measure()]));`;
  const [before, after] = await runScript(script, '--expose-gc');
  expect(after).toMatchObject({ held: { execution: 0, storage: 0, stored: 0, files: 0, persisted: 0 }, listeners: 0 });
  // Keeping the ballast of any one kind of job would take 4 MB.
  for (const [index, heap] of after.heaps.entries()) expect(heap - before.heaps[index]).toBeLessThan(1.5e6);
});
