import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { copyValue } from '../../src/codec/copy.js';
import { compareValues } from '../../src/codec/order.js';
import { decodeRows, encodeRows } from '../../src/codec/rows.js';
import { describeValue } from './values.js';

const trips = [
  (value: unknown) => decodeRows(encodeRows([value], []), [])[0],
  (value: unknown) => copyValue(value, []),
];

test.each(trips)('a Buffer stays a Buffer, with memory of its own (%#)', (trip) => {
  const back = trip(Buffer.from('abc')) as Buffer;
  expect(Buffer.isBuffer(back)).toBe(true);
  expect([back.toString(), back.buffer.byteLength]).toEqual(['abc', 3]);
  expect(compareValues(back, new Uint8Array([97, 98, 99]))).toBe(0);
});

test.each(trips)("another realm's objects become this realm's (%#)", (trip) => {
  const source = '({ a: [1, { b: new Date(5) }], m: new Map([[/x/g, new Set([1])]]), t: new Int16Array([-1]) })';
  const foreign = runInNewContext(source);
  const local = new Function(`return ${source}`)();
  expect(trip(foreign)).toStrictEqual(local);
  expect(compareValues(foreign, local)).toBe(0);
  expect(trip(runInNewContext('new TypeError("t")'))).toBeInstanceOf(TypeError);
  expect(() => trip(runInNewContext('new (class Foreign {})'))).toThrow('Foreign');
});

test('rows decode from a Buffer over shared memory, and keep no tie to it', () => {
  const rows = ['語'.repeat(100), 'x'.repeat(40), new Uint8Array([1, 2]), new Float32Array([3])];
  const block = encodeRows(rows, []);
  const shared = Buffer.from(new SharedArrayBuffer(block.length + 3), 3);
  shared.set(block);
  const back = decodeRows(shared, []);
  shared.fill(0);
  expect(describeValue(back)).toEqual(describeValue(rows));
  expect((back[2] as Uint8Array).buffer).toBeInstanceOf(ArrayBuffer);
});
