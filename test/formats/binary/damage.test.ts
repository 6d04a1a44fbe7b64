import fc from 'fast-check';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { MillraceError } from '../../../src/errors.js';
import * as avro from '../../../src/formats/avro/index.js';
import * as objectFile from '../../../src/formats/object/index.js';
import * as parquet from '../../../src/formats/parquet/index.js';
import { concat } from '../../../src/io/concat.js';
import { inMemory } from './in-memory.js';

const rows = Array.from({ length: 24 }, (_, id) => ({
  id,
  name: id % 5 ? `é${id % 3}` : null,
  at: BigInt(id) * 1000n,
  price: `${id}.50`,
  flag: id % 2 === 0,
  stops: [{ counts: new Map([['k', BigInt(id)]]), raw: Uint8Array.of(id) }, null].slice(0, id % 3),
}));
const schema = { id: 'int32', at: 'timestamp-micros', price: 'decimal(30,2)' };

/** The largest counts and lengths that a varint or a word can claim. */
const CLAIMS = [
  [0xfe, 0xff, 0xff, 0xff, 0x07],
  [0xfe, 0xff, 0xff, 0x3f],
  [0xff, 0xff, 0xff, 0x7f],
  Array(10).fill(0xff),
  [0],
];
const patch = fc.oneof(
  fc.uint8Array({ maxLength: 3 }),
  fc.constantFrom(...CLAIMS).map((bytes) => Uint8Array.from(bytes)),
);
// Most damage keeps the length, or it would be noticed before anything is decoded.
const damage = fc.record({
  at: fc.noBias(fc.nat()),
  patch,
  removed: fc.oneof({ arbitrary: fc.constant(null), weight: 5 }, fc.nat(40)),
});

function damaged(bytes: Uint8Array, { at, patch, removed }): Uint8Array {
  const start = at % bytes.length;
  return concat([bytes.subarray(0, start), patch, bytes.subarray(start + (removed ?? patch.length))]);
}

const deltas = () =>
  parquetWriteBuffer({
    codec: 'UNCOMPRESSED',
    columnData: [
      { name: 'id', type: 'INT64', encoding: 'DELTA_BINARY_PACKED', data: rows.map(({ at }) => at) },
      { name: 'name', type: 'STRING', encoding: 'DELTA_BYTE_ARRAY', data: rows.map(({ name }) => name) },
      { name: 'price', type: 'STRING', encoding: 'DELTA_LENGTH_BYTE_ARRAY', data: rows.map(({ price }) => price) },
    ],
  });
const held = () => globalThis.process?.memoryUsage().arrayBuffers ?? 0;
const SETUPS = [{ seekable: false }, { partitions: 2 }, { demand: { need: 'none' } }];

test.each([
  ['Parquet', parquet, { schema, compression: 'none', rowGroupSize: 16 }],
  ['Parquet with Snappy', parquet, { schema }],
  ['Parquet with delta encodings', parquet, undefined],
  ['Avro', avro, { schema, compression: 'none' }],
  ['Avro with deflate', avro, { schema }],
  ['an object file', objectFile, {}],
])(
  '%s that is damaged gives few rows or a MillraceError, within the budget',
  async (_, format, options) => {
    const { write, read } = inMemory(format);
    const valid = options ? await write(rows, options) : new Uint8Array(deltas());
    let refused = 0;
    const damages = fc.array(damage, { minLength: 1, maxLength: 2 });
    const property = fc.asyncProperty(damages, fc.constantFrom(...SETUPS), async (all, setup) => {
      const before = held();
      const outcome = await read(all.reduce(damaged, valid), {}, setup).catch((error) => error);
      expect(held() - before).toBeLessThan(2 ** 28);
      if (Array.isArray(outcome)) return void expect(outcome.length).toBeLessThan(1000);
      refused++;
      expect(outcome).toBeInstanceOf(MillraceError);
      expect(`${outcome.cause}`).not.toMatch(/allocation|Invalid array length/);
    });
    await fc.assert(property, { seed: 15, numRuns: 120 });
    expect(refused).toBeGreaterThan(30);
  },
  100000,
);

test('a page of deltas whose block size is not valid is refused, wherever it lies', async () => {
  const valid = new Uint8Array(deltas());
  // The library writes blocks of 128 values in four parts.
  const headers = [...valid.keys()].filter((at) => valid[at] === 0x80 && valid[at + 1] === 1 && valid[at + 2] === 4);
  expect(headers).toHaveLength(4);
  for (const at of headers) {
    const bytes = damaged(valid, { at, patch: Uint8Array.of(0x80, 1, 0xff, 0xff, 0xff, 0xff, 0x0f), removed: null });
    await expect(inMemory(parquet).read(bytes)).rejects.toThrow('no valid block size');
  }
});
