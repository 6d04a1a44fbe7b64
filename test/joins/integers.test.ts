import fc from 'fast-check';
import { expect, test } from 'vitest';
import { IntegerIndex } from '../../src/shuffle/join-integers.js';

const [LOWEST, HIGHEST] = [-(2 ** 30), 2 ** 30 - 1];
const integer = fc.integer({ min: LOWEST, max: HIGHEST });
const evenlySpaced = fc
  .tuple(integer, fc.constantFrom(1, 7, 128, 129, 4096, 2 ** 20), fc.nat(1500))
  .map(([first, step, length]) => Array.from({ length }, (_, n) => first + n * step).filter((key) => key <= HIGHEST));
const keys = fc.oneof(evenlySpaced, fc.array(fc.oneof(integer, fc.constantFrom(LOWEST, HIGHEST, -1, 0))));

test('an index of integers equals a map, however often it is built', () => {
  const index = new IntegerIndex();
  const property = fc.property(keys, fc.array(integer), (held, others) => {
    // An even word is a key of another kind.
    const words = Int32Array.from(held.flatMap((key) => [(key << 1) | 1, key << 1]));
    index.build(words, words.length, held.length);
    for (const [row, key] of held.entries()) index.slots[index.claim(key)] = row;
    const model = new Map(held.map((key, row) => [key, row]));
    const asked = [...others, ...held.flatMap((key) => [Math.max(LOWEST, key - 1), key, Math.min(HIGHEST, key + 1)])];
    expect(asked.filter((key) => index.find(key) !== (model.get(key) ?? -1))).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
