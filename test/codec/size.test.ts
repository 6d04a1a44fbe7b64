import { expect, test } from 'vitest';
import { sizeOf } from '../../src/codec/size.js';
import { awkwardValues } from './values.js';

test('any value has a finite size', () => {
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  const throwing = Object.defineProperty({}, 'a', { enumerable: true, get: () => JSON.parse('{') });
  let deep: unknown = [];
  for (let i = 0; i < 100_000; i++) deep = [deep, deep];
  for (const value of [...Object.values(awkwardValues()), revoked.proxy, throwing, deep, () => 1, Symbol()]) {
    expect(sizeOf(value)).toBeGreaterThan(0);
    expect(Number.isSafeInteger(sizeOf(value))).toBe(true);
  }
});

test('a large container is sampled', () => {
  let reads = 0;
  const row = () => Object.defineProperty({}, 'text', { enumerable: true, get: () => `${reads++}`.padEnd(100) });
  expect(sizeOf(Array.from({ length: 10_000 }, row))).toBeGreaterThan(1_000_000);
  expect(reads).toBeLessThan(100);
});

test('a parent, or a large table, that all rows point to counts once', () => {
  const parent = { table: new Float64Array(1_000_000), rows: [] as object[] };
  for (let i = 0; i < 1000; i++) parent.rows.push({ parent, table: parent.table });
  expect(sizeOf(parent) / 8e6).toBeCloseTo(1, 1);
});
