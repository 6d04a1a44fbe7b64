import fc from 'fast-check';
import { capture, StorageLevel } from 'millrace';
import { describe, expect, test } from 'vitest';
import { rejection, suiteContext, withContext } from '../support/contexts.js';
import { die } from '../support/faults.js';

const KINDS = [...Object.keys(StorageLevel).filter((level) => level !== 'NONE'), 'checkpoint'];
const keep = (data, kind) => (kind === 'checkpoint' ? data.checkpoint() : data.persist(kind));
const draws = (ctx, rows, partitions = 1) => ctx.range(rows, { partitions }).map((id) => [id, Math.random()]);
const byId = (rows) => rows.sort((a, b) => a[0] - b[0]);
const halves = (data) => data.filter(([, x]) => x < 0.8).union(data.filter(([, x]) => x >= 0.8));
async function streamed(data, each?) {
  const rows = [];
  for await (const row of data) if (rows.push(row) === 1) await each?.();
  return rows;
}

/** Each gives one or more readings of all the rows. */
const READERS = {
  collect: async (data) => [await data.collect()],
  stream: async (data) => [await streamed(data)],
  union: async (data) => [byId(await halves(data).collect())],
  streamedUnion: async (data) => [byId(await streamed(halves(data)))],
  oneTask: async (data) => [byId(await halves(data).coalesce(1).collect())],
  shuffled: async (data) => [byId(await halves(data).repartition(2).collect())],
  async zip(data) {
    const pairs = await data.zip(data).collect();
    return [pairs.map(([left]) => left), pairs.map(([, right]) => right)];
  },
  async insideStream(data) {
    const readings = [];
    readings.push(await streamed(data, async () => readings.push(await data.collect())));
    return readings;
  },
};

describe.each([0, 1, 2])('with %i workers', (workers) => {
  const ctx = suiteContext({ workers, localityWait: 0 });

  test('all who read a kept partition at once get the same rows, computed once', async () => {
    const readers = fc.array(fc.constantFrom(...Object.keys(READERS)), { minLength: 1, maxLength: 3 });
    const kinds = fc.array(fc.constantFrom(...KINDS), { minLength: 1, maxLength: 2 });
    const sizes = fc.tuple(fc.constantFrom(0, 1, 700, 3000), fc.integer({ min: 1, max: 3 }));
    const property = fc.asyncProperty(readers, kinds, sizes, async (names, levels, [rows, partitions]) => {
      const calls = ctx.accumulator(0);
      const counted = capture(
        () => [calls],
        (row) => [calls.add(1), row][1],
      );
      const kept = [keep(draws(ctx, rows, partitions).map(counted), levels[0])];
      if (levels[1])
        kept.unshift(
          keep(
            kept[0].map((row) => row),
            levels[1],
          ),
        );
      const readings = await Promise.all(names.map((name, i) => READERS[name](kept[i % kept.length])));
      const later = await kept[0].collect();
      for (const reading of readings.flat()) expect(JSON.stringify(reading) === JSON.stringify(later)).toBe(true);
      expect([later.length, calls.value]).toEqual([rows, rows]);
      for (const data of kept) data.unpersist();
    });
    await fc.assert(property, { seed: workers, numRuns: 15 });
  });

  test('a source that can be read once serves them all', async () => {
    const data = ctx.from([1, 2, 3].values()).cache();
    expect(await Promise.all([data.zip(data).count(), data.union(data).sum()])).toEqual([3, 12]);
  });

  test('two loops each read a kept source that may never end', async () => {
    const counting = (end) =>
      ctx
        .from(async function* () {
          for (let n = 0; n < end; n++) yield n;
        })
        .persist('MEMORY_AND_DISK');
    const endless = counting(Number.POSITIVE_INFINITY);
    const loops = [endless[Symbol.asyncIterator](), endless[Symbol.asyncIterator]()];
    for (const n of [0, 1]) for (const loop of loops) expect((await loop.next()).value).toBe(n);
    for (const loop of loops) await loop.return();

    const [finite, all] = [counting(50_000), Array.from({ length: 50_000 }, (_, n) => n).join()];
    const readings = [];
    readings.push(await streamed(finite, async () => readings.push(await streamed(finite))), await finite.collect());
    expect(readings.map((rows) => rows.join() === all)).toEqual([true, true, true]);
  });

  test('a source may wait for an action over a partition that its own task has yet to reach', async () => {
    const data = draws(ctx, 10).cache();
    const source = ctx.from(() => data.collect());
    const rows = await source.union(data).coalesce(1).collect();
    expect(rows.slice(0, 10)).toEqual(rows.slice(10));
  });

  test('a failure reaches all who wait, even behind a stream that is not being read', async () => {
    const data = ctx
      .range(50_000, { partitions: 1 })
      .map((n) => (n < 49_999 ? n : JSON.parse('{')))
      .cache();
    const errors = [];
    errors.push(await rejection(streamed(data, async () => errors.push(await rejection(data.count())))));
    expect(errors.map(({ name }) => name)).toEqual(['SyntaxError', 'SyntaxError']);
  });

  test('a waiter takes over from a job that is cancelled, and may itself be cancelled', async () => {
    const { promise: opened, resolve: open } = gate();
    let opens = 0;
    const data = ctx.from(() => (opens++ === 0 ? [open(), new Promise(() => {})][1] : [1, 2, 3])).cache();
    const [holder, waiter] = [new AbortController(), new AbortController()];
    const held = rejection(streamed(data.toStream({ signal: holder.signal })));
    await opened;
    const [left, stayed] = [rejection(data.count({ signal: waiter.signal })), data.sum()];
    waiter.abort('left');
    expect(await left).toBe('left');
    holder.abort('cancelled');
    expect([await held, await stayed, opens]).toEqual(['cancelled', 6, 2]);
  });
});

function gate() {
  let resolve = undefined as () => void;
  const promise = new Promise<void>((open) => (resolve = open));
  return { promise, resolve };
}

const codesOf = (ctx) => ctx.jobs.flatMap(({ warnings }) => warnings.map(({ code }) => code));

test('two loops each read a kept generator that never ends', () =>
  withContext({}, async (ctx) => {
    const endless = ctx
      .generate(1, async function* () {
        for (let n = 0; ; n++) yield await new Promise((resolve) => setTimeout(resolve, 5, n));
      })
      .cache();
    const loops = [endless[Symbol.asyncIterator](), endless[Symbol.asyncIterator]()];
    for (let n = 0; n < 20; n++) for (const loop of loops) expect((await loop.next()).value).toBe(n);
    for (const loop of loops) await loop.return();
    expect(codesOf(ctx)).toEqual([]);
  }));

test('on the calling thread, a callback may run an action over the partition that it is reading', () =>
  withContext({ workers: 0 }, async (ctx) => {
    const data = draws(ctx, 3000).cache();
    const pairs = await data
      .mapPartitions(async (rows) => [(await rows[Symbol.asyncIterator]().next()).value, await data.first()])
      .collect();
    expect(pairs[0]).toEqual(pairs[1]);
  }));

test.each(['MEMORY_ONLY', 'MEMORY_ONLY_SER', 'MEMORY_ONLY_2', 'MEMORY_AND_DISK'])(
  'a partition too large for memory gives each reader every row, in order: %s',
  (level) =>
    withContext({ memory: '2MB', localityWait: 0 }, async (ctx) => {
      const ids = Array.from({ length: 8000 }, (_, id) => id);
      for (const name of ['insideStream', 'zip', 'union']) {
        const data = draws(ctx, ids.length)
          .map(([id, x]) => [id, id % 2, String(x).padEnd(400)])
          .persist(level);
        const readings = await READERS[name](data);
        for (const rows of readings) expect(rows.map(([id]) => id).join()).toBe(ids.join());
        const versions = new Set(readings.map((rows) => rows.at(-1)[2])).size;
        expect(versions).toBe(level === 'MEMORY_AND_DISK' ? 1 : readings.length);
        data.unpersist();
        expect(ctx.memoryUsage().storage).toBe(0);
      }
    }),
);

test('a worker that dies before or after it hands a partition over leaves one version, counted once', () =>
  withContext({}, async (ctx) => {
    const dying = capture(
      () => [die],
      async function* (rows, task) {
        yield* rows;
        if (task.attempt === 0) await die();
      },
    );
    const calls = ctx.accumulator(0);
    const counted = capture(
      () => [calls],
      (row) => [calls.add(1), row][1],
    );
    const before = draws(ctx, 2000).map(counted).mapPartitions(dying).persist('DISK_ONLY');
    expect(byId(await halves(before).collect())).toEqual(await before.collect());
    const after = draws(ctx, 2000).map(counted).persist('DISK_ONLY');
    expect(byId(await halves(after).mapPartitions(dying).collect())).toEqual(await after.collect());
    expect(calls.value).toBe(4000);
  }));

test('a second copy of a straggler may compute the partition that others wait for', () =>
  withContext({ speculation: true, localityWait: 0 }, async (ctx) => {
    const stuck = draws(ctx, 100)
      .mapPartitions((rows, task) => (task.attempt === 0 ? new Promise(() => {}) : rows))
      .cache();
    const rows = await halves(stuck)
      .union(ctx.range(0, { partitions: 4 }))
      .collect();
    expect(byId(rows)).toEqual(await stuck.collect());
  }));
