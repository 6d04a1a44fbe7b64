import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareValues } from '../../src/codec/order.js';
import { decodeValue, encodeValue } from '../../src/codec/rows.js';
import { anyValue, classes, Point } from './values.js';

const seeded = { seed: 11, numRuns: 500 };

test('values of all types have their places', () => {
  const ascending = [
    ...[undefined, null, false, true],
    ...[
      Number.NEGATIVE_INFINITY,
      -1n,
      0,
      0n,
      1,
      1n,
      1.5,
      2 ** 53,
      2n ** 53n + 1n,
      Number.POSITIVE_INFINITY,
      Number.NaN,
    ],
    ...['', '1', '10', '2', 'Z', 'a', '😀', '\uffff'],
    ...[new Date(-1), new Date(5), new Date(Number.NaN)],
    ...[[], [2], [2, 'a'], [10], ['a']],
    ...[new Uint8Array([2]), new Uint8Array([10])],
    ...[{}, { b: 9, a: 1 }, { a: 2 }, { x: 1, y: 2 }, new Point(1, 2)],
    ...[new Float64Array([2]), new Float64Array([10]), new Map([[1, 2]]), /a/, /b/, new Set([1]), new Set([2])],
  ];
  ascending.forEach((a, i) => {
    expect(ascending.map((b) => compareValues(a, b))).toEqual(ascending.map((_, j) => Math.sign(i - j)));
  });
});

test.each<[unknown, unknown]>([
  [0, -0],
  [[Number.NaN], [Number.NaN]],
  [Array(1), [undefined]],
  [JSON.parse('{"a": 1, "b": {"c": 0, "d": 1}}'), { b: { d: 1, c: -0 }, a: 1 }],
  [{ a: 1 }, Object.assign(Object.create(null), { a: 1 })],
  [new Set([1, 'a']), new Set(['a', 1])],
])('keys with the same content are equal (%#)', (a, b) => {
  expect(compareValues(a, b)).toBe(0);
});

test('the order is total', () => {
  const close = fc.anything({ key: fc.constantFrom('a', 'b'), values: [fc.constantFrom(0, 1, 1n, Number.NaN, '1')] });
  fc.assert(
    fc.property(fc.array(fc.oneof(anyValue, close), { maxLength: 8 }), (values) => {
      const sorted = values.map((value) => [value]).sort(compareValues);
      return sorted.every((a, i) =>
        sorted.slice(i).every((b) => compareValues(a, b) <= 0 && compareValues(a, b) === -compareValues(b, a)),
      );
    }),
    seeded,
  );
});

test('a value equals its decoded form', () => {
  fc.assert(
    fc.property(anyValue, (value) => compareValues(value, decodeValue(encodeValue(value, classes), classes)) === 0),
    seeded,
  );
});

test('what has no content to compare is refused', () => {
  expect(() => compareValues(Promise.resolve(), Promise.resolve())).toThrow('not awaited');
  expect(() => compareValues([() => 1], [1])).toThrow('a function');
  expect(() => compareValues(new URL('file:///a'), new URL('file:///b'))).toThrow('URL');
  const [a, b]: unknown[][] = [[], []];
  a.push(a);
  b.push(b);
  expect(() => compareValues(a, b)).toThrow('circular');
});
