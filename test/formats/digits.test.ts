import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TextOutput } from '../../src/formats/text/text-output.js';

test('numbers are written as String writes them', () => {
  const decimals = fc.tuple(fc.integer({ min: -1e6, max: 1e6 }), fc.nat(1e9), fc.nat(9), fc.nat(12));
  const values = [
    ...fc.sample(decimals, { seed: 1, numRuns: 20_000 }).map(([a, b, c, d]) => Number(`${a}${`${b}`.slice(c)}e-${d}`)),
    ...fc.sample(fc.oneof(fc.double(), fc.integer()), { seed: 2, numRuns: 4000 }),
    ...Array.from({ length: 20 }, (_, n) => Number(`1e${n - 8}`)).flatMap((n) => [n, -n, n - 1, n - 1e-4, n + 1e-8]),
    ...fc.sample(fc.integer({ min: 2 ** 31, max: 2e15 }), { seed: 3, numRuns: 2000 }),
    ...[1e15 - 1, 1e15, 0, -0, 2 ** 31 - 1, 2 ** 31, -(2 ** 31), 2 ** 31 - 0.5, 0.1 + 0.2],
  ];
  const output = new TextOutput();
  for (const value of values) {
    output.number(value);
    output.byte(10);
  }
  const lines = new TextDecoder().decode(output.bytes.subarray(0, output.at - 1)).split('\n');
  expect(lines).toEqual(values.map(String));
});
