import { readFile } from 'node:fs/promises';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { forbidGeneration } from '../../../src/codec/generate.js';
import * as avro from '../../../src/formats/avro/index.js';
import * as parquet from '../../../src/formats/parquet/index.js';
import { inMemory } from './in-memory.js';

// What a content security policy does to a page: no generated code, and no WebAssembly.
function refuse(): never {
  throw new Error('refused by policy');
}

beforeAll(() => {
  forbidGeneration();
  vi.spyOn(WebAssembly, 'Module').mockImplementation(refuse);
  vi.spyOn(WebAssembly, 'instantiate').mockImplementation(refuse);
});
afterAll(() => void vi.restoreAllMocks());

test.each([parquet, avro])('Snappy files are written and read by the plain code', async (format) => {
  const { read, write } = inMemory(format);
  const rows = Array.from({ length: 3000 }, (_, i) => JSON.parse(`{"__proto__":${i},"in":{"text":"row ${i % 9}"}}`));
  expect(await read(await write(rows, { compression: 'snappy' }))).toStrictEqual(rows);
});

test('so is zstd, and fetch is left as it was', async () => {
  const { fetch } = globalThis;
  const bytes = await readFile(new URL('../../../node_modules/vega-datasets/data/flights-3m.parquet', import.meta.url));
  const where = { date: { lt: new Date('2001-01-01T00:02:00Z') } };
  const rows = await inMemory(parquet).read(bytes, { columns: ['date'], where });
  expect(rows[0]).toEqual({ date: new Date('2001-01-01T00:01:00Z') });
  expect(WebAssembly.instantiate).toHaveBeenCalled();
  expect(globalThis.fetch).toBe(fetch);
});
