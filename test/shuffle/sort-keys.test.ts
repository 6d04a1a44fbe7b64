import fc from 'fast-check';
import { expect, test } from 'vitest';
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
