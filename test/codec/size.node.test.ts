import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { decodeRows, encodeRows } from '../../src/codec/rows.js';
import { sizeOf } from '../../src/codec/size.js';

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
