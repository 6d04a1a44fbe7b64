import { stream } from 'millrace/stream';
import { describe, expect, test } from 'vitest';
import { rejection, suiteContext, withContext } from '../support/contexts.js';
import { all, gathering, scripted } from './scripted.js';

const upTo = (count) => Array.from({ length: count }, (_, n) => n);

describe.each([0, 2])('iterables, with %i workers', (workers) => {
  const ctx = suiteContext({ workers, warnings: 'throw' });

  test('of every kind give their rows in order', async () => {
    const rows = upTo(5000);
    async function* slow() {
      yield* rows;
    }
    const web = new ReadableStream({
      start(controller) {
        for (const row of rows) controller.enqueue(row);
        controller.close();
      },
    });
    for (const source of [rows, new Set(rows), rows.values(), slow(), slow, web])
      expect(await all(stream(ctx, source).map((n) => n + 1))).toEqual(rows.map((n) => n + 1));
    expect(await all(stream(ctx, []))).toEqual([]);
  });

  test('each row arrives before the source makes the next, and leaving the loop closes it', async () => {
    let release = () => {};
    let closed = false;
    async function* lockstep() {
      try {
        const row = { n: 0 };
        for (; ; row.n++) {
          const released = new Promise((resolve) => {
            release = resolve;
          });
          yield row;
          await released;
        }
      } finally {
        closed = true;
      }
    }
    const seen = [];
    for await (const { n } of stream(ctx, lockstep())) {
      release();
      if (seen.push(n) === 5) break;
    }
    expect(seen).toEqual(upTo(5));
    release();
    await expect.poll(() => closed).toBe(true);
  });

  test('a slow reader holds an endless source back', async () => {
    let made = 0;
    function* endless() {
      for (;;) yield made++;
    }
    const [ahead, rows] = [[], []];
    const query = stream(ctx, endless()).start({
      trigger: { maxRows: 100 },
      async sink(batch, id) {
        rows.push(...(await batch.collect()));
        ahead.push(made - rows.length);
        if (id === 5) void query.stop();
      },
    });
    await query.done;
    expect(Math.max(...ahead)).toBeLessThanOrEqual(100);
    // What was taken from the source is not lost by stopping.
    expect(rows).toEqual(upTo(made));
  });

  test('the rows before a failure come first', async () => {
    function* failing() {
      yield* [1, 2];
      throw new Error('The feed broke.');
    }
    const { query, rows } = gathering(stream(ctx, failing()));
    expect((await rejection(query.done)).message).toBe('The feed broke.');
    expect(rows()).toEqual([1, 2]);
    expect(query.progress).toMatchObject({ status: 'failed', error: 'The feed broke.' });
  });

  test('an iterator serves one query', async () => {
    const once = stream(ctx, [1].values());
    await all(once);
    expect((await rejection(all(once))).code).toBe('SOURCE_SPENT');
  });
});

describe('a replayable source', () => {
  const ctx = suiteContext({ warnings: 'throw' });
  const log = upTo(3000);
  const caughtUp = async (source, options) => {
    const { query, rows, batches } = gathering(stream(ctx, source), { until: 'caughtUp', ...options });
    await query.done;
    return { rows: rows(), sizes: [...batches.values()].map((batch) => batch.length) };
  };

  test.each([
    ['numbers', Number],
    ['bigints', BigInt],
    ['strings of digits', String],
  ])('may count in %s, and is read in bounded batches', async (_, type) => {
    const base = type === Number ? 0n : 2n ** 60n;
    const source = {
      earliest: () => type(base),
      latest: async () => [type(base + 3000n)],
      async *read(partition, from, to) {
        expect([partition, typeof from, typeof to]).toEqual([0, typeof type(0), typeof type(0)]);
        yield* log.slice(Number(BigInt(from) - base), Number(BigInt(to) - base));
      },
    };
    const { rows, sizes } = await caughtUp(source, { trigger: { maxRows: 700 } });
    expect(rows).toEqual(log);
    expect(Math.max(...sizes)).toBeLessThanOrEqual(700);
  });

  test('may have offsets that are only handed back', async () => {
    const index = (offset) => Number(offset.slice(3));
    const source = { latest: () => 'id-3000', read: (_, from, to) => log.slice(index(from), index(to)) };
    expect((await caughtUp(source)).rows).toEqual(log);
    const advance = (_, from, latest, rows) => `id-${Math.min(index(latest), index(from) + rows)}`;
    const { rows, sizes } = await caughtUp({ ...source, advance }, { trigger: { maxRows: 500 } });
    expect(rows).toEqual(log);
    expect(Math.max(...sizes)).toBeLessThanOrEqual(500);
  });

  test('may have offsets with vast gaps, such as times', async () => {
    const times = log.map((n) => 1.7e12 + n * 1000);
    let reads = 0;
    const read = (_, from, to) => {
      reads++;
      return times.filter((time) => time >= from && time < to);
    };
    expect((await caughtUp({ latest: () => 1.8e12, read })).rows).toEqual(times);
    expect(reads).toBeLessThan(100);
  });

  test('is read in smaller ranges where one is too large, or says why it cannot be', () =>
    withContext({ memory: '64MB' }, async (small) => {
      const text = 'x'.repeat(20_000);
      function* read(_, from, to) {
        for (let n = Number(from); n < Number(to); n++) yield [n, text];
      }
      const numbers = stream(small, { latest: () => 1500, read, ended: () => true }).map(([n]) => n);
      expect(await all(numbers)).toEqual(upTo(1500));
      const error = await rejection(all(stream(small, { latest: () => '01500', read })));
      expect(error).toMatchObject({ code: 'LIMIT_EXCEEDED', message: expect.stringContaining('advance()') });
    }));

  test('may gain partitions, is told of commits, and is closed', async () => {
    const source = scripted([{ a: [1, 2] }, { b: [3] }, { a: [4], c: [5] }]);
    const told = [];
    const committed = (offsets) => source.committed(told.push(Object.fromEntries(offsets)));
    expect(await all(stream(ctx, { ...source, committed, close: () => told.push('closed') }))).toEqual([1, 2, 3, 4, 5]);
    expect(told).toEqual([{ a: 2 }, { a: 2, b: 1 }, { a: 3, b: 1, c: 1 }, 'closed']);
  });

  test('may start from now on, while it grows', async () => {
    let end = 0;
    const source = { latest: () => ++end, earliest: () => ++end, read: (_, from, to) => log.slice(from, to) };
    expect(await all(stream(ctx, { ...source, ended: () => end >= 4 }))).toEqual([2, 3, 4]);
  });

  test("until: 'caughtUp' leaves what comes after the start", async () => {
    let end = 1000;
    expect((await caughtUp({ latest: () => (end += 1000), read: (_, from, to) => log.slice(from, to) })).rows).toEqual(
      upTo(2000),
    );
  });

  test.each([
    [{ latest: () => undefined, read: () => [] }, 'gave undefined for an offset'],
    [{ latest: () => [{ partition: 0, offset: '5' }], read: () => [] }, 'gave an object for an offset'],
    [{ latest: () => 1, read: () => undefined }, 'must give an array'],
    [{ earliest: () => 9, latest: () => 5, read: () => [] }, 'ends at 5, but the query has read it up to 9'],
    [{ latest: () => 'b', advance: (_, from) => from, read: () => [] }, 'did not move on'],
  ])('that breaks its contract is told how (%#)', async (source, message) => {
    expect((await rejection(all(stream(ctx, source)))).message).toContain(message);
  });
});
