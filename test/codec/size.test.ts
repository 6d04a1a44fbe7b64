import { expect, test } from 'vitest';
import { Sizer, sizeOf } from '../../src/codec/size.js';
import { awkwardValues } from './values.js';

test('any value has a finite size', () => {
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  const throwing = Object.defineProperty({}, 'a', { enumerable: true, get: () => JSON.parse('{') });
  let deep: unknown = [];
  for (let i = 0; i < 100_000; i++) deep = [deep, deep];
  for (const value of [...Object.values(awkwardValues()), revoked.proxy, throwing, deep, () => 1, Symbol()]) {
    expect(sizeOf(value)).toBeGreaterThan(0);
    expect(new Sizer('census').of(value)).toBeLessThan(Number.POSITIVE_INFINITY);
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

test('one large value is never multiplied, and a census never misses it', () => {
  const large = 'x'.repeat(1e6);
  for (let at = 0; at < 300; at++) {
    const values = Array.from({ length: 300 }, (_, i) => (i === at ? large : i % 2 ? null : 0));
    for (const holder of [values, new Map(values.entries()), { ...values }]) {
      expect(sizeOf(holder)).toBeLessThan(1.1e6);
      expect(new Sizer('census').of(holder) / 1e6).toBeCloseTo(1, 0);
    }
  }
});
