import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Context } from 'millrace';
import { expect, test } from 'vitest';
import { rejection } from '../../support/contexts.js';
import { suiteDirectory } from '../../support/processes.js';
import { descendants } from './processes.js';

export function faultTests(ctx: Context, daemons: number[]) {
  const directory = suiteDirectory();

  /** `pause` stops the first task that calls it for good, and `paused` gives that task's process. */
  function trap(name: string) {
    const marker = join(directory, name);
    const pause = () => {
      if (existsSync(marker)) return;
      writeFileSync(marker, `${process.pid}`);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    };
    const paused = async () => {
      await expect.poll(() => existsSync(marker) && readFileSync(marker, 'utf8'), { timeout: 90_000 }).toBeTruthy();
      const node = descendants(daemons).find(({ pid }) => pid === Number(readFileSync(marker, 'utf8')));
      const executors = descendants(daemons).filter(({ command }) => command.includes('CoarseGrainedExecutorBackend'));
      const executor = executors.find(({ pid }) => descendants([pid]).some((child) => child.pid === node?.pid));
      if (!node || !executor) throw new Error('The task is not running on this cluster.');
      return { node: node.pid, executor: executor.pid };
    };
    return { pause, paused };
  }

  test('a rejection that a callback drops fails its own job, and no later one', async () => {
    const dropping = ctx.range(2).foreach(() => void Promise.reject(new Error('dropped')));
    expect((await rejection(dropping)).message).toBe('dropped');
    expect(await ctx.range(2).count()).toBe(2);
  });

  test('two readings of a kept partition in one task get the same rows', async () => {
    const drawn = ctx.range(100).map(() => Math.random());
    const pairs = await drawn.cache().zip(drawn).collect();
    expect(pairs.filter(([left, right]) => left === right)).toHaveLength(100);
    drawn.unpersist();
  });

  test('a Node process is killed in the middle of a task', async () => {
    const { pause, paused } = trap('node');
    const made = ctx.accumulator(0);
    const read = ctx.accumulator(0);
    const total = ctx
      .range(0, 1000, 1, 2)
      .map((n) => made.add(1) ?? n)
      .cache()
      .map((n) => {
        read.add(1);
        if (n === 750) pause();
        return [n % 10, n];
      })
      .reduceByKey((a, b) => a + b)
      .values()
      .sum();
    process.kill((await paused()).node, 'SIGKILL');
    expect([await total, made.value, read.value]).toEqual([499_500, 1000, 1000]);
    expect(ctx.jobs.at(-1)?.stages[0].attempts.map(({ attempt }) => attempt)).toContain(1);
  });

  test('an executor is killed in the middle of a shuffle, and a replicated cache outlives it', async () => {
    const stamps = ctx
      .range(0, 4, 1, 4)
      .map(() => Math.random())
      .persist('MEMORY_AND_DISK_2');
    const before = await stamps.collect();
    const { pause, paused } = trap('executor');
    const mapped = ctx.accumulator(0);
    const groups = ctx
      .range(0, 6000, 1, 6)
      .map((n) => mapped.add(1) ?? n)
      .repartition(4)
      .map((n) => {
        if (n === 3002) pause();
        return [n % 100, n];
      })
      .groupByKey(3)
      .mapValues((values) => values.toSorted((a, b) => a - b))
      .collectAsMap();
    process.kill((await paused()).executor, 'SIGKILL');
    const expected = Array.from(
      { length: 100 },
      (_, key) => [key, Array.from({ length: 60 }, (_, n) => n * 100 + key)] as const,
    );
    expect(await groups).toEqual(new Map(expected));
    expect(mapped.value).toBe(6000);
    // Map output was lost with the executor, and made again.
    expect(ctx.jobs.at(-1)?.stages[0].attempts.length).toBeGreaterThan(6);
    expect(await stamps.collect()).toEqual(before);
  });

  test('a task that always ends its process fails the job, and the context goes on', async () => {
    const { code, message } = await rejection(ctx.range(0, 1, 1, 1).foreach(() => process.exit(3)));
    expect(`${code}: ${message}`).toMatch(/^WORKER_LOST: .*every attempt.*exited with code 3/);
    expect(await ctx.range(0, 5).count()).toBe(5);
  });
}
