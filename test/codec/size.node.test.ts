import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { decodeRows, encodeRows } from '../../src/codec/rows.js';
import { Sizer, sizeOf } from '../../src/codec/size.js';
import { tighten } from '../../src/codec/tighten.js';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

function heapUsed(): number {
  collect();
  return getHeapStatistics().used_heap_size;
}

const numbers = (count: number, from: number) => Array.from({ length: count }, (_, i) => from + i);

test.each<[string, (i: number) => unknown]>([
  ['strings', (i) => `line ${i} `.repeat(8)],
  ['pairs', (i) => [`user${i}`, i + 0.5]],
  ['objects', (i) => ({ id: i, city: `city${i}`, day: new Date(i), price: i + 0.5, tags: ['ab', 'cd'] })],
  ['sets', (i) => new Set(numbers(12, i))],
  ['maps', (i) => new Map(numbers(6, i).map((n) => [`key${n}.${i}`, n]))],
  ['arrays of doubles', (i) => numbers(20, i + 0.5)],
])('the estimate for decoded %s is near what V8 uses', (_, make) => {
  // In a function of its own, so that the original rows are garbage by the time of the first reading.
  const block = (() => encodeRows(numbers(30_000, 0).map(make), []))();
  const before = heapUsed();
  const rows = decodeRows(block, []);
  const used = heapUsed() - before;
  expect(sizeOf(rows) / used).toBeGreaterThan(0.7);
  expect(sizeOf(rows) / used).toBeLessThan(1.5);
});

test('a decoded string keeps nothing else alive', () => {
  const block = encodeRows(
    numbers(1000, 0).map((i) => `${i}`.padEnd(i % 2 ? 40 : 100)),
    [],
  );
  const before = heapUsed();
  const kept = numbers(200, 0).map((i) => decodeRows(block, [])[i]);
  expect(heapUsed() - before).toBeLessThan((kept.length * block.length) / 10);
});

/** The rows, and the heap that they take. */
function measured(make: () => unknown[]): [unknown[], number] {
  const before = heapUsed();
  const rows = make();
  return [rows, heapUsed() - before];
}

const sparse = (i: number) => ({ ratings: { [500 + (i % 500)]: 5 } });

test.each<[string, (i: number) => unknown]>([
  ['sparse objects', sparse],
  ['dictionaries', (i) => Object.fromEntries(numbers(30, 0).map((n) => [`word${(i * 31 + n * n) % 5003}`, n]))],
  ['objects with no prototype', (i) => Object.assign(Object.create(null), { i })],
])('the estimate for %s is within a few times what V8 uses', (_, make) => {
  const [rows, used] = measured(() => numbers(3000, 0).map(make));
  expect(sizeOf(rows) / used).toBeGreaterThan(0.4);
  expect(sizeOf(rows) / used).toBeLessThan(3);
});

test('sparse objects are decoded without their holes', () => {
  const block = (() => encodeRows(numbers(5000, 0).map(sparse), []))();
  const [rows, used] = measured(() => decodeRows(block, []));
  expect(used / rows.length).toBeLessThan(1000);
  expect(new Sizer('census').of(rows) / rows.length).toBeLessThan(1000);
  expect(rows[499]).toEqual(sparse(499));
});

test('tightened rows are the same, without holes or the strings that they were cut from', () => {
  const slice = (i: number) => `${i}`.padEnd(20_000, 'é').slice(0, 20);
  const make = (i: number) => [slice(i), { text: slice(i), ...sparse(i) }];
  const [rows, used] = measured(() => numbers(2000, 0).map((i) => tighten(make(i))));
  expect(used / rows.length).toBeLessThan(1500);
  expect(rows[7]).toStrictEqual(make(7));
  const guarded = Object.defineProperty({}, 'text', { enumerable: true, get: () => slice(1), set: () => rows.pop() });
  expect(tighten([guarded, Object.freeze(make(1))])).toEqual([{ text: slice(1) }, make(1)]);
  expect(rows).toHaveLength(2000);
});
