import { agg, capture } from 'millrace';
import { stream, tumbling } from 'millrace/stream';
import { describe, expect, test } from 'vitest';
import { rejection, suiteContext } from '../support/contexts.js';
import { all, brief } from './scripted.js';

const rows = Array.from({ length: 600 }, (_, id) => ({ id, at: id * 10, user: id % 4 }));
const later = (value) => new Promise((resolve) => setTimeout(resolve, value % 3, value));

/** The ids in each second, if each row that passes `keeps` gives `copies` of its own. */
const expected = (keeps = () => true, copies = 1) =>
  [0, 1, 2, 3, 4, 5].map((second) => [
    null,
    second * 1000,
    rows
      .filter((row) => Math.floor(row.at / 1000) === second && keeps(row))
      .flatMap(({ id }) => Array(copies).fill(id)),
  ]);

describe.each([0, 2])('with %i workers', (workers) => {
  const ctx = suiteContext({ workers, warnings: 'throw' });
  const source = () => stream(ctx, rows, { time: 'at' });
  const perSecond = async (ids) => brief(await all(ids.window(tumbling('1s'), { ids: agg.collect() })));
  const waiting = (fn) => capture(() => [later], fn);

  test('time survives callbacks that drop it, however they are run', async () => {
    const failed = ctx.deadLetters();
    const ids = source()
      .map((row) => row.id)
      .filter(
        waiting(async (id) => (await later(id)) % 2 === 0),
        { concurrency: 16 },
      )
      .map(async (id) => id)
      .flatMap(
        async function* (id) {
          yield* [id, id];
        },
        { concurrency: 4 },
      )
      .map(
        waiting(async (id) => ((await later(id)) % 3 === 0 ? Promise.reject(new Error('no')) : id)),
        { concurrency: 32, onError: failed },
      )
      .flatMap((id) => [id], { retry: 1 });
    expect(await perSecond(ids)).toEqual(expected(({ id }) => id % 2 === 0 && id % 3 !== 0, 2));
    expect(await failed.rows.map(({ row }) => row).take(3)).toEqual([0, 0, 6]);
  });

  test('and a chain that is longer than one loop, and unions', async () => {
    let ids = source().map((row) => row.id);
    for (let n = 0; n < 40; n++) ids = ids.map((id) => id);
    const parts = ids.filter((id) => id % 100 < 50).union(ids.filter((id) => id % 100 >= 50));
    expect(await perSecond(parts)).toEqual(expected());
    const within = (batch) => batch.filter((id) => id % 100 < 50).union(batch.filter((id) => id % 100 >= 50));
    expect(await perSecond(ids.transform(within))).toEqual(expected());
  });

  const users = () => ctx.parallelize([0, 1, 1].map((user) => [user, 'name']));
  test.each([
    ['join', (batch, table) => batch.join(table).map(([, [row]]) => row.id), (user) => [1, 2, 0, 0][user]],
    [
      'a join with partitions',
      (batch, table) =>
        batch
          .join(table, 5)
          .mapValues(([row]) => row.id)
          .values(),
      (user) => [1, 2, 0, 0][user],
    ],
    [
      'leftOuterJoin',
      (batch, table) => batch.leftOuterJoin(table).map(([, [row]]) => row.id),
      (user) => [1, 2, 1, 1][user],
    ],
    [
      'a join from the table',
      (batch, table) => table.rightOuterJoin(batch).map(([, [, row]]) => row.id),
      (user) => [1, 2, 1, 1][user],
    ],
    [
      'two joins',
      (batch, table) =>
        batch
          .join(table, { strategy: 'sortMerge' })
          .join(table)
          .map(([, [[row]]]) => row.id),
      (user) => [1, 4, 0, 0][user],
    ],
  ])('and %s', async (_, use, copies) => {
    const table = users();
    const ids = source()
      .keyBy((row) => row.user)
      .transform((batch) => use(batch, table));
    expect(await perSecond(ids)).toEqual(
      expected().map(([key, start, each]) => [key, start, each.flatMap((id) => Array(copies(id % 4)).fill(id))]),
    );
  });

  test.each([
    ['sortBy', (batch) => batch.sortBy((pair) => pair[1].id)],
    ['mapPartitions', (batch) => batch.mapPartitions((pairs) => pairs)],
    ['fullOuterJoin', (batch) => batch.fullOuterJoin(users())],
    ['join', (batch) => batch.join(batch)],
  ])('%s loses it, which is refused only where a step needs it', async (name, fn) => {
    const changed = source()
      .keyBy((row) => row.id)
      .transform(fn);
    const { message } = await rejection(all(changed.window(tumbling('1s'), {})));
    expect(message).toMatch(
      new RegExp(`^window at event-time.test.ts:\\d+ needs .* lost in ${name} at event-time.*{ time:`),
    );
    expect((await all(changed)).length).toBeGreaterThanOrEqual(rows.length);
  });

  test('a transform may give new times, or the first', async () => {
    const sorted = source().transform((batch) => batch.sortBy((row) => row.id), { time: (row) => row.at });
    expect(await perSecond(sorted.map((row) => row.id))).toEqual(expected());
    const lines = stream(
      ctx,
      rows.map((row) => JSON.stringify(row)),
    );
    const parsed = lines.transform((batch) => batch.map((line) => JSON.parse(line)), { time: 'at' });
    const windows = parsed.map((row) => row.id).window(tumbling('1s'), { ids: agg.collect() });
    const found = [];
    const query = windows.start({
      trigger: { maxRows: 150 },
      sink: async (batch) => found.push(...(await batch.collect())),
    });
    await query.done;
    expect(brief(found)).toEqual(expected());
  });

  test('a time may be a date, a bigint, ISO text with a zone, a day, or a promise', async () => {
    const times = [new Date(5), 6n, 7.9, '1970-01-01T01:00:00.008+01:00', '1970-01-02'];
    const counted = stream(
      ctx,
      times.map((at) => ({ at })),
      { time: async (row) => row.at },
    ).window(tumbling(1), {});
    expect(brief(await all(counted)).map(([, start]) => start)).toEqual([5, 6, 7, 8, 86_400_000]);
  });

  test.each([
    [undefined, 'gave undefined'],
    [null, 'gave null'],
    [Number.NaN, 'gave NaN'],
    [new Date(Number.NaN), 'an invalid Date'],
    [1.7e18, 'nanoseconds'],
    ['2024-01-31 12:00', 'no time zone'],
    ['2023-02-30T00:00:00Z', '"2023-02-30T00:00:00Z"'],
    ['03/04/2024', 'Date.UTC(year'],
    ['2023-02-30', 'no such day'],
    ['2015/01/01 01:00:00', "new Date(text + ' UTC')"],
    ['1517363399', 'Number(text) * 1000'],
    ['', 'row.at || 0'],
  ])('%s is no time', async (at, message) => {
    const error = await rejection(all(stream(ctx, [{ at }], { time: 'at' })));
    expect(error).toMatchObject({ code: 'BAD_INPUT', message: expect.stringContaining(message), operator: 'stream' });
    expect(error.stack).toContain('event-time.test.ts');
  });
});
