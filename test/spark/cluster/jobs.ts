import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { type Context, MillraceError, perWorker } from 'millrace';
import { expect, test } from 'vitest';
import { rejection } from '../../support/contexts.js';
import { suiteDirectory } from '../../support/processes.js';
import { alive, descendants } from './processes.js';

export class Point {
  constructor(public x: number) {}
  double() {
    return this.x * 2;
  }
}

const add = (a: number, b: number) => a + b;

export function jobTests(ctx: Context, daemons: number[]) {
  const directory = suiteDirectory();

  test('callbacks run in Node processes of the cluster, which are kept, with perWorker resources and conf', async () => {
    const resource = perWorker(() => Math.random());
    const look = () =>
      ctx.range(0, 6, 1, 6).map(() => [process.pid, resource.get(), process.env.GREETING, process.env.SOME_PASSWORD]);
    const seen = [...(await look().collect()), ...(await look().collect())];
    const pids = new Set(seen.map(([pid]) => pid));
    expect(pids.size).toBeLessThan(seen.length);
    expect(new Set(seen.map(([, made]) => made)).size).toBe(pids.size);
    expect(descendants(daemons).map(({ pid }) => pid)).toEqual(expect.arrayContaining([...pids]));
    expect(seen[0].slice(2)).toEqual(['a b "c" $d', 'not on a command line']);
    expect(descendants([process.pid]).filter(({ command }) => command.includes('not on a command line'))).toEqual([]);
  });

  test('a kept partition that two tasks read at once is computed once', async () => {
    const calls = ctx.accumulator(0);
    const drawn = ctx
      .range(2000, { partitions: 1 })
      .map((id) => [id, [calls.add(1), Math.random()][1]])
      .cache();
    const ids = await drawn
      .filter(([, x]) => x < 0.5)
      .union(drawn.filter(([, x]) => x >= 0.5))
      .keys()
      .collect();
    expect([ids.length, new Set(ids).size, calls.value, ctx.jobs.at(-1).warnings]).toEqual([2000, 2000, 2000, []]);
    drawn.unpersist();
  });

  test('closures, classes, packages and broadcasts travel, and printing disturbs nothing', async () => {
    const table = ctx.broadcast({ squares: Float64Array.from({ length: 20_000 }, (_, n) => n * n) });
    const offset = 5;
    const points = ctx
      .parallelize(['1,"a,b"', '300,c'])
      .map((line) => {
        console.log('noise');
        const [[n, name]] = parse(line);
        return [name, new Point(table.value.squares[Number(n)] + offset)];
      })
      .sortByKey();
    expect(await points.mapValues((point) => point.double()).collect()).toEqual([
      ['a,b', 12],
      ['c', 180_010],
    ]);
    table.unpersist();
    const again = ctx.range(0, 3).map((n) => new Point(table.value.squares[n]));
    expect(await again.collect()).toStrictEqual([new Point(0), new Point(1), new Point(4)]);
    table.destroy();
    await expect(again.count()).rejects.toThrow('destroyed');
  });

  test('progress comes while the job runs, ctx.jobs has the counts, and a shuffle is reused', async () => {
    const gate = join(directory, 'gate');
    const off = ctx.on('progress', ({ completedTasks }) => completedTasks > 0 && writeFileSync(gate, ''));
    const sums = ctx
      .range(0, 100, 1, 2)
      .map(async (n) => {
        while (n === 99 && !existsSync(gate)) await new Promise((resolve) => setTimeout(resolve, 20));
        return [n % 10, n];
      })
      .reduceByKey(add, 3);
    expect(await sums.count()).toBe(10);
    off();
    expect(ctx.jobs.at(-1)).toMatchObject({
      status: 'succeeded',
      stages: [
        { tasks: 2, completedTasks: 2, inputRecords: 100, shuffleWriteRecords: 20, skipped: false },
        { tasks: 3, completedTasks: 3, inputRecords: 20, status: 'succeeded' },
      ],
    });
    expect(await sums.values().sum()).toBe(4950);
    expect(ctx.jobs.at(-1)?.stages.map((stage) => stage.skipped)).toEqual([true, false]);
  });

  test('an error points to its line, is tried only as often as retries says, and leaves nothing bad behind', async () => {
    const calls = join(directory, 'calls');
    const mended = join(directory, 'mended');
    const check = (n: number) => {
      if (n !== 7 || existsSync(mended)) return [n % 2, n];
      appendFileSync(calls, 'x');
      throw Object.assign(new RangeError('no sevens', { cause: new Error('why') }), { row: 7n });
    };
    const sums = ctx.range(0, 10, 1, 2).map(check).cache().reduceByKey(add);
    const error = await rejection(sums.collect());
    expect(error).toBeInstanceOf(RangeError);
    expect(error).toMatchObject({
      message: 'no sevens',
      cause: { message: 'why' },
      row: 7n,
      partition: 1,
      operator: 'map',
    });
    expect(readFileSync(error.site.file, 'utf8').split('\n')[error.site.line - 1]).toMatch(/no sevens|\.map\(check\)/);
    expect(readFileSync(calls, 'utf8')).toBe('xx');
    expect(ctx.jobs.at(-1)?.status).toBe('failed');
    writeFileSync(mended, '');
    expect(await sums.values().sum()).toBe(45);
  });

  test('accumulators count once under retry, and not again for cached partitions', async () => {
    const rows = ctx.accumulator(0);
    const names = ctx.accumulator<string[], string>([], (all, name) => [...all, name]);
    const kept = ctx
      .range(0, 10, 1, 2)
      .mapPartitions(async function* (numbers, task) {
        for await (const n of numbers) yield rows.add(1) ?? n;
        if (task.attempt === 0) throw new Error('first try');
        names.add(`p${task.partition}`);
      })
      .cache();
    expect([await kept.count(), await kept.sum()]).toEqual([10, 45]);
    expect([rows.value, names.value.toSorted()]).toEqual([10, ['p0', 'p1']]);
    expect(ctx.persisted().at(-1)).toMatchObject({ cachedPartitions: 2, diskBytes: 0 });
    kept.unpersist();
    expect([await kept.count(), rows.value]).toEqual([10, 20]);
  });

  test('jobs that share a shuffle run at once', async () => {
    const sums = ctx
      .range(0, 100)
      .map((n) => [n % 7, n])
      .reduceByKey(add);
    expect(await Promise.all([sums.count(), sums.values().sum(), sums.keys().max()])).toEqual([7, 4950, 6]);
  });

  test('a cancellation ends an endless loop', async () => {
    const marker = join(directory, 'looping');
    const controller = new AbortController();
    const loop = () => {
      writeFileSync(marker, `${process.pid}`);
      for (;;);
    };
    const outcome = rejection(ctx.range(0, 1, 1, 1).foreach(loop, { signal: controller.signal }));
    await expect.poll(() => existsSync(marker), { timeout: 60_000 }).toBe(true);
    controller.abort();
    expect((await outcome).name).toBe('AbortError');
    expect(ctx.jobs.at(-1)?.status).toBe('cancelled');
    await expect
      .poll(() => alive([Number(readFileSync(marker, 'utf8'))]), { timeout: 30_000, interval: 300 })
      .toEqual([]);
  });

  test('a sort larger than memory spills', async () => {
    const rows = ctx.range(0, 40_000, 1, 2).map((n) => [(n * 7919) % 40_000, 'x'.repeat(1000)]);
    const inPlace = rows
      .sortByKey(1)
      .keys()
      .aggregate(0, (next, key) => (key === next ? next + 1 : Number.NaN), add);
    expect(await inPlace).toBe(40_000);
    expect(ctx.jobs.at(-1)?.stages.at(-1)?.spillBytes).toBeGreaterThan(0);
  });

  test('an endless partition fails instead of filling memory, and take stops early', async () => {
    const endless = ctx.generate(1, function* () {
      for (let n = 0; ; n++) yield `row ${n}`;
    });
    expect(await endless.take(2)).toEqual(['row 0', 'row 1']);
    const error = await rejection(endless.collect());
    expect(error).toBeInstanceOf(MillraceError);
    expect(error.code).toBe('RESULT_TOO_LARGE');
  });
}
