import { type ColumnSource, parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import * as parquet from '../../../src/formats/parquet/index.js';
import { inMemory } from '../binary/in-memory.js';

const { read, readPartitions, write } = inMemory(parquet);

test.each<[ColumnSource['type'], ColumnSource['encoding'], (i: number) => unknown]>([
  ['INT32', 'DELTA_BINARY_PACKED', (i) => (i * i) % 1001],
  ['INT64', 'DELTA_BINARY_PACKED', (i) => BigInt(i) ** 4n],
  ['DOUBLE', 'BYTE_STREAM_SPLIT', (i) => i / 7],
  ['STRING', 'DELTA_LENGTH_BYTE_ARRAY', (i) => `é${i}`],
  ['STRING', 'DELTA_BYTE_ARRAY', (i) => `prefix ${i}`],
  ['STRING', 'RLE_DICTIONARY', (i) => `${i % 300}`],
  ['BOOLEAN', 'RLE', (i) => i % 3 === 0],
  ['BOOLEAN', 'PLAIN', (i) => i % 3 === 0],
  ['FLOAT16', 'PLAIN', (i) => (i % 64) / 4],
  ['UUID', 'PLAIN', (i) => `00000000-0000-4000-8000-${String(i).padStart(12, '0')}`],
])('%s in %s, with nulls, beside a column whose pages end elsewhere', async (type, encoding, value) => {
  const rows = Array.from({ length: 12_000 }, (_, i) => ({ i, value: i % 11 === 0 ? null : value(i) }));
  const columnData = [
    { name: 'i', type: 'INT32' as const, data: rows.map((row) => row.i) },
    { name: 'value', type, encoding, data: rows.map((row) => row.value) },
  ];
  const bytes = new Uint8Array(parquetWriteBuffer({ columnData, pageSize: 40_000, rowGroupSize: 11_000 }));
  expect(await read(bytes)).toEqual(rows);
});

test('a list longer than a batch stays one row', async () => {
  const rows = [3, 20_000, 0, 9000].map((length) => ({ items: Array.from({ length }, (_, i) => ({ i, j: [i] })) }));
  expect(await read(await write(rows))).toEqual(rows);
});

test('a page that no budget could hold is not met with advice to raise it', async () => {
  const bytes = await write([{ id: 1 }], { compression: 'none' });
  // After the magic number and the page's type comes its size, here made 1 GB.
  bytes.set([0x15, 0x80, 0x80, 0x80, 0x80, 0x08, 0x15, 0x02, 0x00], 6);
  await expect(read(bytes)).rejects.toThrow(/one page would take more than the 512 MB [^R]*smaller pages/);
});

test('a column name is only a name', async () => {
  const rows = [
    Object.fromEntries(['__proto__', '"}); throw 1; ({"', 'a.b', '\u2028', ''].map((name, i) => [name, i])),
  ];
  expect(await read(await write(rows), { where: { 'a.b': 2 } })).toStrictEqual(rows);
});

test('a small budget makes smaller row groups, each of which can be a partition', async () => {
  const rows = Array.from({ length: 4000 }, (_, i) => ({ text: String(i).repeat(250) }));
  const parts = await readPartitions([await write(rows, {}, { memory: 2 ** 20 })], {}, { partitions: 4 });
  expect(parts.filter((part) => part.length > 0)).toHaveLength(4);
  expect(parts.flat()).toEqual(rows);
});
