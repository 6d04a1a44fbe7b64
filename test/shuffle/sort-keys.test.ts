import fc from 'fast-check';
import { expect, test } from 'vitest';
import { kernelSort } from '../../src/shuffle/kernel-sort.js';
import { rangeRouter } from '../../src/shuffle/range-router.js';
import { sortedIndices } from '../../src/shuffle/sort-keys.js';
import { comparator } from '../../src/shuffle/sort-order.js';
import { anyKey } from '../support/values.js';

const unit = fc.constantFrom('a', 'b', '\0', 'þ', 'ÿ', 'Ā', '\uffff');
const string = fc.tuple(fc.constantFrom('', 'shared prefix '), fc.string({ unit })).map((parts) => parts.join(''));
const number = fc.oneof(fc.double(), fc.integer({ min: -3, max: 3 }), fc.constantFrom(-0, Number.NaN, 1 + 2 ** -40));
const kinds = [
  string,
  fc.string({ unit: fc.constantFrom('a', 'b') }).map((text) => `user${text}`),
  number,
  fc.integer(),
  fc.date(),
  fc.tuple(fc.constantFrom('x', 'y'), fc.boolean().map(Number), number),
  fc.array(fc.constantFrom(1, 2, undefined), { maxLength: 3 }),
  anyKey,
];
const keyLists = fc.constantFrom(...kinds).chain((kind) => fc.array(kind, { maxLength: 500, size: 'max' }));

test('the radix sort equals a stable comparison sort', () => {
  fc.assert(
    fc.property(keyLists, fc.boolean(), (keys, descending) => {
      const compare = comparator({ descending, compare: undefined });
      const expected = [...keys.keys()].sort((a, b) => compare(keys[a], keys[b]));
      expect([...sortedIndices(keys, { descending, compare: undefined })]).toEqual(expected);
    }),
    { seed: 3, numRuns: 300 },
  );
});

test('a key goes to the first range whose bound is not below it', () => {
  fc.assert(
    fc.property(keyLists, fc.boolean(), anyKey, (keys, descending, stranger) => {
      const order = { descending, compare: undefined };
      const compare = comparator(order);
      const bounds = [...sortedIndices(keys.slice(0, 30), order)].map((index) => keys[index]);
      const route = rangeRouter(bounds, order);
      const all = [...keys, stranger];
      expect(all.map(route)).toEqual(all.map((key) => bounds.filter((bound) => compare(key, bound) > 0).length));
    }),
    { seed: 4, numRuns: 300 },
  );
});

test('the kernel sorts strings and numbers as the comparison does, stably', () => {
  const text = (...unit: string[]) => fc.string({ unit: fc.constantFrom(...unit), maxLength: 17, size: 'max' });
  const kinds = [
    text('a', '\0'),
    text('a', 'b').map((end) => 'shared '.repeat(9) + end),
    text('a', '\0', 'ÿ', 'Ā', '\ud83d', '\ude00', '\uffff'),
    fc.string(),
    fc.oneof(fc.double(), fc.integer({ min: -3, max: 3 }), fc.constantFrom(-0, Number.NaN, -Infinity)),
  ];
  const keys = fc.oneof(...kinds.map((kind) => fc.array(kind, { minLength: 256, maxLength: 1500, size: 'max' })));
  const check = (given: unknown[], descending: boolean) => {
    const compare = comparator({ descending });
    const expected = given.map((_, index) => index).sort((a, b) => compare(given[a], given[b]));
    expect(kernelSort(given, descending)?.join()).toBe(expected.join());
  };
  fc.assert(fc.property(keys, fc.boolean(), check), { seed: 2, numRuns: 50 });
  // The most keys, the most text, and the most stretches waiting at once.
  check(
    Array.from({ length: 65_536 }, (_, i) => `${(i * 7919) % 32_768}é`.padEnd(15, '.') + (i % 3)),
    false,
  );
  expect(kernelSort(new Array(65_537).fill(1), false)).toBeUndefined();
  expect(kernelSort([...new Array(300).fill('a'), 1], false)).toBeUndefined();
});
