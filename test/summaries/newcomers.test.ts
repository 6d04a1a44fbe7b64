import { agg, capture, partitioner } from 'millrace';
import { describe, expect, test, vi } from 'vitest';
import { rejection, suiteContext } from '../support/contexts.js';

const SALES = 'city,price,note,day\nOslo,9,a,2024-03-01\nOslo,10.10,b,2024-01-31\nRome,,c,2024-02-01\nRome,0.20,d,\n';

describe.each([0, 1])('with %i workers', (workers) => {
  const ctx = suiteContext({ workers, warnings: 'silent' });
  const sales = (options?) => ctx.csv(new Blob([SALES]), options);
  const of = async (values, aggregate) => (await ctx.parallelize(values, 2).summarize({ it: aggregate })).it;
  const warnings = () => ctx.jobs.at(-1).warnings.map(({ code, message }) => `${code} ${message}`);

  test('CSV text with no type is added and compared as numbers, and a blank is null', async () => {
    const aggregates = { sum: agg.sum('price'), mean: agg.mean('price'), min: agg.min('price'), max: agg.max('price') };
    const found = await sales().summarize({
      ...aggregates,
      median: agg.median('price'),
      dearest: agg.maxBy('price', { value: 'note' }),
    });
    expect(found).toEqual({ sum: 19.3, mean: 19.3 / 3, min: '0.20', max: '10.10', median: 9, dearest: 'b' });
    expect(warnings()).toEqual([]);
  });

  test.each([
    [['0.1', '0.2'], 0.3],
    [['12345678901234567.01', '-12345678901234567', ' 2 ', '1e2'], 102.01],
    [[2n ** 64n, 1n, 0], 2n ** 64n + 1n],
    [[true, false, true], 2],
    [[null, undefined], null],
    [[1, Infinity], Infinity],
  ])('the sum of %o is %o', async (values, sum) => {
    expect(await of(values, agg.sum())).toBe(sum);
  });

  test.each([
    [['9', '10', '1a'], '9'],
    [['9007199254740993', '9007199254740992', '10'], '9007199254740993'],
    [[9.5, '10', 3n], '10'],
    [[new Date(5), null, new Date(7)], new Date(7)],
    [
      [
        [1, 'b'],
        [1, 'c'],
        [0, 'z'],
      ],
      [1, 'c'],
    ],
    [[1, Number.NaN, 2], Number.NaN],
  ])('the maximum of %o is %o', async (values, max) => {
    expect(await of(values, agg.max())).toEqual(max);
  });

  test('NaN is the highest number, and a result of NaN is warned of', async () => {
    expect(await of([Number.NaN, 3, 1, Number.NaN, 2], agg.min())).toBe(1);
    expect(await of([Number.NaN, 3, 1], agg.median())).toBe(3);
    expect(warnings()).toEqual([]);
    expect(
      await of(
        [{ qty: 1 }],
        agg.sum((row) => row.qty * row.prise),
      ),
    ).toBeNaN();
    expect(warnings()).toEqual([expect.stringMatching(/^DOUBTFUL_INPUT The aggregate 'it' gave NaN/)]);
  });

  test('values are distinct by content, and dates have quantiles', async () => {
    const values = [[1], [1], { a: 1, b: 2 }, { b: 2, a: 1 }, new Date(1), new Date(1), 1, 1n, '1', '\0', '', 0, -0];
    expect(await of(values, agg.countDistinct())).toBe(9);
    expect(await of([new Date(0), new Date(10)], agg.median())).toEqual(new Date(5));
  });

  test.each([
    [['1', 'NA'], agg.sum(), /'it' needs numbers, but met the text "NA"/],
    [['1,234'], agg.stdev(), /the text "1,234"/],
    [['0x10'], agg.median(), /the text "0x10"/],
    [[new Date(0)], agg.mean(), /met a date/],
    [[{ price: 1 }], agg.sum(), /a value of type object/],
    [[1n, 0.5], agg.sum(), /cannot add these numbers to bigints/],
    [[1, new Date(0)], agg.median(), /both dates and numbers/],
    [[1], agg.custom({ zero: [], add: (list, n) => void list.push(n), merge: (a) => a }), /undefined from its add/],
    [[1], agg.custom({ zero: 0, add: async (a, b) => a + b, merge: (a) => a }), /must be synchronous/],
  ])('%o is refused by name', async (values, aggregate, message) => {
    expect(await rejection(of(values, aggregate))).toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringMatching(message),
    });
  });

  test('a misspelt field is refused where the fields are known, and otherwise warned of', async () => {
    const error = await rejection(
      sales()
        .summarizeBy('city', { total: agg.sum('prise') })
        .collect(),
    );
    expect(error.message).toBe(
      "summarizeBy names the field 'prise', but the rows have only 'city', 'price', 'note', 'day'.",
    );
    const rows = ctx.parallelize([{ a: 1 }, { a: 2, rare: 1 }, { a: 3 }], 3);
    await rows.summarizeBy('rare', { total: agg.sum('rare') }).collect();
    expect(warnings()).toEqual([]);
    await rows.summarizeBy(['a', 'b'], { total: agg.sum('c'), best: agg.maxBy((row) => row.d) }).collect();
    expect(warnings()).toEqual([
      expect.stringContaining("The key names the field 'b', which no row has"),
      expect.stringContaining("'total' names the field 'c'"),
      expect.stringContaining("'best' has a function that gave undefined for every row"),
    ]);
    expect(await rows.distinctBy((row) => row.b).count()).toBe(1);
    expect(warnings()).toEqual([expect.stringContaining('The key has a function that gave undefined')]);
    await rows
      .keyBy(() => 1)
      .mapGroups(() => 1, { sortBy: 'b' })
      .count();
    expect(warnings()).toEqual([expect.stringContaining("sortBy of mapGroups names the field 'b'")]);
  });

  test('a count of a test is warned of', async () => {
    expect(
      await of(
        [1, 5],
        agg.count((n) => n > 3),
      ),
    ).toBe(2);
    expect(warnings()).toEqual([expect.stringMatching(/^ARRAY_HABIT .*agg\.sum\(test\)/)]);
  });

  test('keys, values and ranks may be async', async () => {
    const aggregates = {
      ids: agg.collect(async (n) => n),
      sum: agg.sum(async (n) => (n > 0 ? n : null)),
      low: agg.minBy(async (n) => -n),
    };
    const found = await ctx
      .range(6)
      .summarizeBy(async (n) => n % 2, aggregates)
      .collectAsMap();
    expect([found.get(0), found.get(1)]).toEqual([
      { ids: [0, 2, 4], sum: 6, low: 4 },
      { ids: [1, 3, 5], sum: 9, low: 5 },
    ]);
    const error = await rejection(
      of(
        [1],
        agg.sum(async () => Promise.reject(new Error('No price.'))),
      ),
    );
    expect(error).toMatchObject({ message: 'No price.', operator: 'summarize' });
  });

  test("an aggregate's functions are closures like any other", async () => {
    const [rate, calls] = [3, ctx.accumulator(0)];
    const aggregate = agg.custom({
      zero: capture(
        () => [rate],
        () => new Set([rate]),
      ),
      add: capture(
        () => [calls],
        (seen, n) => {
          calls.add(1);
          return seen.add(n);
        },
      ),
      merge: (a, b) => new Set([...a, ...b]),
      finish: capture(
        () => [rate],
        (seen) => seen.size * rate,
      ),
    });
    expect(await of([1, 2, 2, 3], aggregate)).toBe(9);
    expect(calls.value).toBe(4);
    expect(
      await of(
        [1, 2],
        agg.sum(
          capture(
            () => [rate],
            (n) => n * rate,
          ),
        ),
      ),
    ).toBe(9);
    const seen = [];
    await of(
      [1, 2],
      agg.sum(
        capture(
          () => [seen],
          (n) => {
            seen.push(n);
            return n;
          },
        ),
      ),
    );
    if (workers === 0) expect(seen).toEqual([1, 2]);
    else expect(warnings()).toEqual([expect.stringMatching(/^LOST_MUTATION .*seen/)]);
  });

  test('no function sees what another did to a shared row', async () => {
    const shared = ctx.parallelize([{ n: 0 }], 1).flatMap((row) => [row, row, row]);
    expect(await shared.summarize({ sum: agg.sum((row) => ++row.n) })).toEqual({ sum: 3 });
    const reused = ctx.parallelize([0], 1).mapPartitions(function* () {
      const row = { n: 0 };
      for (; row.n < 3; row.n++) yield row;
    });
    expect(await reused.summarize({ all: agg.collect() })).toEqual({ all: [{ n: 0 }, { n: 1 }, { n: 2 }] });
  });

  test('only the needed fields are read, and a later job gets the others', async () => {
    const dearest = sales({ schema: { day: 'date' } }).summarizeBy('city', { row: agg.maxBy('price') }, 1);
    const notes = dearest.map(([, { row }]) => row.note);
    expect(await notes.explain()).toMatch(/\bcity, price, note\b(?!, day)|\bcity, note, price\b/);
    expect((await notes.collect()).sort()).toEqual(['b', 'd']);
    expect(await dearest.lookup('Oslo')).toEqual([
      { row: { city: 'Oslo', price: '10.10', note: 'b', day: new Date('2024-01-31') } },
    ]);
    const times = sales({ schema: { day: 'date' } })
      .distinctBy('city')
      .map((row) => row.day.getUTCMonth());
    expect((await times.collect()).sort()).toEqual([1, 2]);
  });

  test('names are only text, and any partitioner will do', async () => {
    const odd = '"];throw 1;//\u2028';
    const aggregates = Object.fromEntries([
      ['__proto__', agg.sum(odd)],
      [odd, agg.count()],
    ]);
    const last = partitioner(3, () => 2);
    const parts = await ctx
      .parallelize([{ [odd]: 2 }])
      .summarizeBy(odd, aggregates, last)
      .glom()
      .collect();
    expect(parts.map((part) => part.map(([key, results]) => [key, Object.entries(results)]))).toEqual([
      [],
      [],
      [
        [
          2,
          [
            ['__proto__', 2],
            [odd, 1],
          ],
        ],
      ],
    ]);
  });

  test('describe gives each field, of rows of any kind', async () => {
    const [city, price, , day] = await sales({ schema: { price: 'number', day: 'date' } }).describe();
    const none = { mean: null, stdev: null, p25: null, median: null, p75: null };
    expect(city).toEqual({
      field: 'city',
      type: 'string',
      count: 4,
      nulls: 0,
      distinct: 2,
      min: 'Oslo',
      max: 'Rome',
      ...none,
    });
    expect(price).toMatchObject({
      type: 'number',
      count: 3,
      nulls: 1,
      min: 0.2,
      max: 10.1,
      p25: 4.6,
      median: 9,
      mean: expect.closeTo(6.433),
    });
    expect(day).toMatchObject({ type: 'date', nulls: 1, median: new Date('2024-02-01'), mean: null });
    expect((await sales().describe())[1]).toMatchObject({ type: 'string', max: '10.10', median: 9 });
    expect(await ctx.parallelize([1, 'a', null, { tags: [] }, new Date(0)], 3).describe()).toMatchObject([
      { field: 'value', type: 'date | number | string', count: 3, nulls: 2, ...none },
      { field: 'tags', type: 'array', count: 1, min: null },
    ]);
    expect(await ctx.parallelize([]).describe()).toEqual([]);
  });

  test('show prints a table, in which text stays text', async () => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    const rows = [
      { name: '東京', n: 10n, at: new Date(0) },
      { name: 'a\n\x1b[2J', n: null, more: { list: [1, 'x'] } },
      {},
    ];
    await ctx.parallelize(rows).show(2);
    await ctx
      .range(1e12)
      .map((n) => [n, { text: 'x'.repeat(100) }])
      .show(1);
    await ctx.parallelize([]).show();
    const printed = log.mock.calls.map(([text]) => text.split('\n'));
    log.mockRestore();
    expect(printed).toEqual([
      [
        'name             n  at          more',
        '------------  ----  ----------  ------------------',
        '東京            10  1970-01-01',
        "a\\n\\u001b[2J  null              { list: [1, 'x'] }",
        'The first 2 rows.',
      ],
      ['key  text', `---  ${'-'.repeat(41)}`, `  0  ${'x'.repeat(40)}…`, 'The first row.'],
      ['No rows.'],
    ]);
  });
});

test.each([
  [() => agg.sum(3), "The value of agg.sum must be a field's name or a function, not 3."],
  [() => agg.minBy('name', 'price'), "The options of agg.minBy must be an object, not 'price'."],
  [() => agg.maxBy(), 'The key of agg.maxBy'],
  [() => agg.top('price'), 'The count of agg.top'],
  [() => agg.quantile('ms', 95), 'must be a number from 0 to 1, or an array of them, not 95.'],
  [() => agg.median('ms', { precise: true }), "agg.median has no option 'precise'"],
  [() => agg.custom({ zero: 0, add: Math.max }), 'The merge of agg.custom must be a function'],
])('%s is refused at once', (make, message) => {
  expect(make).toThrow(message);
});

describe('a summary that is not an object of aggregates', () => {
  const ctx = suiteContext({ workers: 0 });

  test.each([
    ['k', agg.count(), 'The summary of summarizeBy must be an object of aggregates'],
    ['k', { n: agg.count }, "'n' of summarizeBy must be an aggregate"],
    [[], {}, 'The key of summarizeBy'],
  ])('is refused at once', (key, aggregates, message) => {
    expect(() => ctx.range(1).summarizeBy(key, aggregates)).toThrow(message);
  });
});
