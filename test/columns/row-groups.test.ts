import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { forbidGeneration } from '../../src/codec/generate.js';
import { decodeRows, encodeRows } from '../../src/codec/rows.js';
import { flatBatch } from '../../src/columns/flat-batch.js';
import { segmentsFor } from '../../src/columns/projection.js';
import { groupBytes, readGroup } from '../../src/columns/stored-group.js';
import { parts } from '../../src/schema/need.js';
import { awkwardValues, classes, describeValue } from '../codec/values.js';
import { anyNeed, anyRows, groupsOf, rowsOf, seen } from './rows.js';

const check = (property) => fc.assert(property, { seed: 13, numRuns: 60 });
const OPERATORS = {
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
  '===': (a, b) => a === b,
};
const anyLimit = fc.constantFrom(200, 2 ** 23);
const viaCodec = (rows) => decodeRows(encodeRows(rows, classes), classes);
const expectSame = (actual, expected) => expect(describeValue(actual)).toEqual(describeValue(expected));
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const bytesOf = (rows) => groupsOf([rows]).reduce((sum, group) => sum + groupBytes(group, false).length, 0);

test.each([
  ['a constant', () => 7.5, 0],
  ['small integers far from 0', (i) => 1e12 + (i % 200), 1],
  ['prices', (i) => (i % 9999) / 100, 2],
  ['days', (i) => new Date(Date.UTC(2020, 0, i % 3000)), 2],
  ['single floats', (i) => Math.fround(Math.sin(i)), 4],
  ['small bigints', (i) => BigInt(i % 200), 1],
  ['repeating strings', (i) => `a category of goods ${i % 50}`, 1],
  ['other strings', (i) => `${i}`.padEnd(10), 10],
  ['numbers with nulls', (i) => (i % 2 ? null : i % 100), 1.5],
  ['nested pairs', (i) => [i % 9, { tags: times(i % 3, () => 'tag'), ok: i % 2 === 0 }], 3],
  ['records that lack fields', (i) => ({ ...(i % 2 && { a: 1 }), ...(i % 3 && { b: 1 }), c: 1 }), 2],
])('%s take few bytes, and come back', (_, make, bytes) => {
  const rows = times(10_000, make);
  expect(bytesOf(rows)).toBeLessThan(10_000 * bytes + 2000);
  expect(rowsOf(groupsOf([rows]))).toEqual(rows);
});

test('a row with a cycle keeps it, and leaves the rows around it as they were', () => {
  const looped = { id: 2, name: 'loop', links: new Map() };
  looped.links.set('self', looped);
  const deep = { id: 3, name: 'deep' };
  deep.links = [deep];
  const plain = (id) => ({ id, name: `row ${id}`, links: [id] });
  const back = rowsOf(groupsOf([[plain(1), looped, deep, plain(4)]]));
  expect([back[0], back[3]]).toEqual([plain(1), plain(4)]);
  expect(back[1].links.get('self')).toBe(back[1]);
  expect(back[2].links[0]).toBe(back[2]);
});

test('a row that holds the same objects over and over is not spelt out', () => {
  let row = [1];
  for (let level = 0; level < 6; level++) row = new Array(100).fill(row);
  const [back] = rowsOf(groupsOf([[row]]));
  expect(back[0]).toBe(back[99]);
});

test.each([[{ a: [1, { b: () => 1 }] }], [[1, new Map([['k', Symbol()]])]], [{ when: new WeakSet() }]])(
  'what cannot be kept is refused as the codec refuses it (%#)',
  (row) => {
    const refusal = (keep) => {
      try {
        keep();
      } catch ({ code, message, path }) {
        return { code, message, path };
      }
    };
    expect(refusal(() => groupsOf([[row]]))).toEqual({
      ...refusal(() => encodeRows([row], [])),
      code: 'NOT_SERIALIZABLE',
    });
  },
);

test('objects that are used as dictionaries take little more than the codec needs', () => {
  const rows = times(3000, (i) => ({ [`key ${i}`]: i, [`key ${i * 7}`]: true }));
  expect(bytesOf(rows)).toBeLessThan(encodeRows(rows, []).length * 2);
  expectSame(rowsOf(groupsOf([rows])), rows);
});

test('flat records become a batch, and batches become the same rows', () => {
  const column = fc.constantFrom<fc.Arbitrary<unknown>>(
    fc.double(),
    fc.nat(9),
    fc.date(),
    fc.boolean(),
    fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
    fc.constantFrom('', 'a', 'é😀'),
    fc.string({ unit: 'grapheme' }),
  );
  const records = fc.array(fc.tuple(column, fc.boolean()), { maxLength: 40, size: 'max' }).chain((types) => {
    const row = (nulls) =>
      fc
        .tuple(...types.map(([type, nullable]) => (nulls && nullable ? fc.option(type) : type)))
        .map((values) => Object.fromEntries(values.map((value, index) => [`c${index}`, value])));
    return fc.tuple(fc.array(row(true)), row(false)).map(([rows, full]) => [...rows, full]);
  });
  check(
    fc.property(records, anyLimit, (rows, limit) => {
      const batch = flatBatch(groupsOf([rows])[0], []);
      expect(batch).toBeDefined();
      expectSame(rowsOf(groupsOf([batch, rows, batch], limit)), [...rows, ...rows, ...rows]);
    }),
  );
});

test.each([
  [[{ a: 1 }, {}]],
  [[{ a: 1 }, { a: undefined }]],
  [[{ a: 1 }, { a: '1' }]],
  [[{ a: [1] }]],
  [[1]],
  [[{ a: 1 }, null]],
])('%j is no batch', (rows) => expect(flatBatch(groupsOf([rows])[0], [])).toBeUndefined());

// Last, as code cannot be allowed again.
describe.each(['generated', 'plain'])('the %s scanner', (scanner) => {
  test('gives any rows back as the codec does', () => {
    if (scanner === 'plain') forbidGeneration();
    check(
      fc.property(anyRows, anyLimit, fc.boolean(), (rows, limit, compress) => {
        const groups = groupsOf([rows], limit, classes).map((group) => readGroup(groupBytes(group, compress)));
        expectSame(rowsOf(groups, 'all', classes), viaCodec(rows));
      }),
    );
  });

  test('gives awkward values back, alone and inside rows', () => {
    for (const value of Object.values(awkwardValues())) {
      const rows = [value, { value }, [value, value], ...(Array.isArray(value) ? value : [])];
      expectSame(rowsOf(groupsOf([rows], 2 ** 23, classes), 'all', classes), viaCodec(rows));
    }
  });

  test('gives all that any need can see, from only the segments that it names', () => {
    check(
      fc.property(anyRows, anyNeed, anyLimit, (rows, need, limit) => {
        const groups = groupsOf([rows], limit, classes).map((group) => {
          const named = segmentsFor(group.rows, need);
          return {
            ...group,
            segments: group.segments.map((bytes, index) => (named.includes(index) ? bytes : undefined)),
          };
        });
        const view = (all) => all.map((row) => seen(row, need));
        expectSame(view(rowsOf(groups, need, classes)), view(viaCodec(rows)));
      }),
    );
  });

  test('leaves out only rows that fail a comparison', () => {
    const small = fc.integer({ min: -4, max: 4 });
    const values = [
      small,
      small.map((n) => n / 10),
      small.map((n) => n / 3),
      small.map((n) => n * 2 ** 28),
      small.map((n) => new Date(n * 1000)),
      fc.constantFrom('', '1', 'a', 'b'),
    ];
    const odd = fc.constantFrom(null, undefined, Number.NaN, Infinity, '2');
    const column = fc.constantFrom(...values, ...values.map((value) => fc.oneof(value, value, odd)));
    const comparison = fc.record({
      field: fc.constantFrom('a', 'b'),
      operator: fc.constantFrom(...Object.keys(OPERATORS)),
      value: fc.oneof(...values.slice(0, 4), values[5], small.map(BigInt), fc.boolean(), fc.constant(Number.NaN)),
    });
    let leftOut = 0;
    fc.assert(
      fc.property(
        fc.tuple(column, column).chain(([a, b]) => fc.array(fc.record({ a, b }, { noNullPrototype: true }))),
        fc.array(comparison, { minLength: 1, maxLength: 2 }),
        (rows, comparisons) => {
          const passes = (row) =>
            comparisons.every(({ field, operator, value }) => OPERATORS[operator](row[field], value));
          const given = rowsOf(groupsOf([rows]), 'all', [], comparisons);
          leftOut += rows.length - given.length;
          expect(given.filter(passes)).toEqual(rows.filter(passes));
        },
      ),
      { seed: 13, numRuns: 600 },
    );
    expect(leftOut).toBeGreaterThan(600);
  });

  test('builds no more than is needed', () => {
    const groups = groupsOf([[['key', { at: new Date(5), user: { id: 1, name: 'Ada' }, tags: ['x'] }]]]);
    const value = parts([
      ['at', 'number'],
      ['user', parts([['id', 'all']])],
    ]);
    expect(rowsOf(groups, parts([[1, value]]))).toStrictEqual([[0, { at: 5, user: { id: 1 } }]]);
  });

  test('cuts long runs of text at the right places', () => {
    const rows = times(5000, (i) => `${i} ${['plain', 'é', '語', '😀'][(i >> 9) % 4].repeat(i % 20)}`);
    expect(rowsOf(groupsOf([rows]))).toEqual(rows);
  });
});
