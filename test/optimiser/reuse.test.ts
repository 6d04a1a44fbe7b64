import { capture } from 'millrace';
import { describe, expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';

const ctx = suiteContext();
const plain = suiteContext({ optimize: false });

const ROWS = Array.from({ length: 300 }, (_, id) => ({ id, group: id % 7, name: `n${id}`, day: new Date(id * 864e5) }));
const file = new File(
  [`id,group,name,day\n${ROWS.map((r) => `${r.id},${r.group},${r.name},${r.day.toJSON().slice(0, 10)}\n`).join('')}`],
  'rows.csv',
);
const read = (on = ctx) => on.csv(file, { infer: true, partitions: 3 });
/** How many stages of the last job ran tasks. */
const stagesRun = (on = ctx) => on.jobs.at(-1).stages.filter(({ skipped }) => !skipped).length;
const byId = (rows) => rows.toSorted((a, b) => a.id - b.id);

describe('a shuffle that carried some fields', () => {
  test('serves a job that needs fewer, and is written again for one that needs more', async () => {
    const grouped = read()
      .keyBy((r) => r.group)
      .partitionBy(2)
      .values();
    expect(await grouped.map((r) => r.id + `${r.name}`.length).sum()).toBe(
      ROWS.reduce((sum, r) => sum + r.id + r.name.length, 0),
    );
    expect(await grouped.map((r) => r.id).sum()).toBe(44_850);
    expect(stagesRun()).toBe(1);
    expect(await grouped.map((r) => r.day).max()).toEqual(ROWS[299].day);
    expect(stagesRun()).toBeGreaterThan(1);
    expect(await grouped.map((r) => r.name).min()).toBe('n0');
    expect(stagesRun()).toBe(1);
    expect(byId(await grouped.collect())).toEqual(ROWS);
  });

  test('is written again with the values that its callbacks had then', async () => {
    for (const on of [ctx, plain]) {
      let limit = 10;
      const sorted = read(on)
        .filter(
          capture(
            () => [limit],
            (r) => r.id < limit,
          ),
        )
        .sortBy((r) => -r.id);
      expect(await sorted.count()).toBe(10);
      limit = 20;
      expect(await sorted.collect()).toEqual(ROWS.slice(0, 10).reverse());
    }
  });

  test('serves jobs that run at once and need different fields', async () => {
    const joined = read()
      .keyBy((r) => r.id)
      .join(read().keyBy((r) => r.id))
      .values();
    const [names, days, count] = await Promise.all([
      joined.map(([a]) => a.name).collect(),
      joined.map(([, b]) => b.day).collect(),
      joined.count(),
    ]);
    expect([new Set(names), new Set(days), count]).toEqual([
      new Set(ROWS.map((r) => r.name)),
      new Set(ROWS.map((r) => r.day)),
      300,
    ]);
  });
});

describe('a shuffle carries whole rows', () => {
  test('after a callback with side effects, which so runs once', async () => {
    const calls = ctx.accumulator(0);
    const moved = read()
      .filter(
        capture(
          () => [calls],
          () => calls.add(1) ?? true,
        ),
      )
      .repartition(2);
    expect(await moved.count()).toBe(300);
    expect(byId(await moved.collect())).toEqual(ROWS);
    expect(calls.value).toBe(300);
  });

  test('after a random callback, even one behind a cache that is then freed', async () => {
    const drawn = read()
      .map((r) => ({ ...r, draw: Math.random() }))
      .cache();
    const moved = drawn.repartition(2);
    const draws = await moved.map((r) => r.draw).collect();
    drawn.unpersist();
    expect((await moved.collect()).map((r) => r.draw)).toEqual(draws);
  });

  test('where leaving fields out would spare the file nothing', async () => {
    const totals = read()
      .map((r) => [r.group, { sum: r.id, n: 1 }])
      .reduceByKey((a, b) => ({ sum: a.sum + b.sum, n: a.n + b.n }));
    expect(await totals.map(([, { sum, n }]) => sum / n).count()).toBe(7);
    expect(await totals.collect()).toHaveLength(7);
    expect(stagesRun()).toBe(1);
  });

  test('before an operator that goes by the places of rows', async () => {
    const joined = (on) =>
      read(on)
        .keyBy((r) => r.group)
        .join(
          read(on).keyBy((r) => r.id),
          { strategy: 'hash' },
        );
    const ids = (on) =>
      joined(on)
        .map(([, [a]]) => a.id)
        .sample(0.3, { seed: 1 });
    expect(await ids(ctx).explain()).not.toContain('carrying');
    expect(await ids(ctx).collect()).toEqual(await ids(plain).collect());
  });
});

test('a sort samples only keys, and still writes the shuffles before it once', async () => {
  const sorted = read()
    .keyBy((r) => r.group)
    .partitionBy(2)
    .values()
    .sortBy((r) => -r.id);
  expect(await sorted.map((r) => r.name).collect()).toEqual(ROWS.map((r) => r.name).reverse());
  expect(
    ctx.jobs.at(-1).stages.filter(({ name }) => name.endsWith('partitionBy') && name.startsWith('csv')),
  ).toHaveLength(1);
});

describe('explain', () => {
  const query = (on) =>
    read(on)
      .filter((r) => r.day >= new Date('1970-02-01'))
      .keyBy((r) => r.group)
      .partitionBy(2)
      .map(([group, r]) => ({ group, id: r.id }));

  test('shows what was learnt', async () => {
    const plan = await query(ctx).explain();
    expect(plan).toContain('by hash(2), carrying { id }');
    expect(plan).toContain(
      'builds { day, group, id }, 3 of 4 fields; may skip rows unless day >= 1970-02-01T00:00:00.000Z',
    );
    expect(plan).toMatch(/\nRows: \{ group: number, id: number \}$/);
  });

  test('shows none of it with optimize: false', async () => {
    expect(await query(plain).explain()).not.toMatch(/builds|carrying|Rows/);
  });

  test.each([
    [
      'a spread and a rest',
      (rows) => rows.map(({ name, day, ...rest }) => ({ label: `${name}`, ...rest, id: true })),
      '{ label: string, id: boolean, group: number }',
    ],
    [
      'an outer join',
      (rows) => rows.map((r) => [r.id, r.day]).leftOuterJoin(rows.keyBy((r) => r.id)),
      '[number, [date, ?]]',
    ],
    [
      'groups and a cache',
      (rows) =>
        rows
          .map((r) => [r.name, r.id * 2])
          .cache()
          .groupByKey(),
      '[string, number[]]',
    ],
    [
      'a reducer',
      (rows) => rows.map((r) => [r.name, { n: 1 }]).reduceByKey((a, b) => ({ n: a.n + b.n })),
      '[string, { n: number }]',
    ],
    ['a callback that changes its row', (rows) => rows.filter((r) => delete r.id), undefined],
  ])('follows the schema through %s', async (_, make, schema) => {
    expect(/Rows: (.*)/.exec(await make(read()).explain())?.[1]).toBe(schema);
  });
});
