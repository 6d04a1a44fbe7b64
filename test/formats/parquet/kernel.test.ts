import fc from 'fast-check';
import { snappyUncompress } from 'hyparquet/src/snappy.js';
import { ByteWriter } from 'hyparquet-writer';
import { deltaBinaryPack } from 'hyparquet-writer/src/delta.js';
import { expect, test } from 'vitest';
import { Arena, type Kernel, Room } from '../../../src/formats/parquet/arena.js';
import { conversionOf } from '../../../src/formats/parquet/conversion.js';
import { ValueDecoder } from '../../../src/formats/parquet/encodings.js';
import { runDecoder } from '../../../src/formats/parquet/hybrid-decoder.js';
import * as parquet from '../../../src/formats/parquet/index.js';
import type { Leaf, Meaning } from '../../../src/formats/parquet/schema.js';
import { entryAt } from '../../../src/formats/parquet/vector.js';
import { snappy } from '../../../src/io/compression/snappy.js';
import { concat } from '../../../src/io/concat.js';
import type { ValueOptions } from '../../../src/schema/logical-values.js';
import { inMemory } from '../binary/in-memory.js';

const { read, write } = inMemory(parquet);
const [fast, plain] = [new Arena(), new Arena(null)];
const kernel = fast.kernel as Kernel;

const littleEndian = (value: bigint, length: number) =>
  Uint8Array.from({ length }, (_, i) => Number(BigInt.asUintN(8, value >> BigInt(8 * i))));

test('runs of any width decode the same in batches of any size', () => {
  const packed = fc.array(fc.array(fc.nat(), { minLength: 8, maxLength: 8 }), { minLength: 1, maxLength: 7 });
  const repeated = fc.record({ value: fc.nat(), times: fc.nat(60) });
  const runs = fc.array(fc.oneof(packed, repeated));
  fc.assert(
    fc.property(runs, fc.nat(32), fc.integer({ min: 1, max: 50 }), (chosen, width, batch) => {
      const values: number[] = [];
      const pieces = chosen.flatMap((run) => {
        const own = (Array.isArray(run) ? run.flat() : Array(run.times).fill(run.value)).map((n) => n % 2 ** width);
        values.push(...own);
        if (!Array.isArray(run))
          return [Uint8Array.of(run.times * 2), littleEndian(BigInt(own[0] ?? 0), Math.ceil(width / 8))];
        const bits = own.reduceRight((all, value) => (all << BigInt(width)) | BigInt(value), 0n);
        return [Uint8Array.of(run.length * 2 + 1), littleEndian(bits, run.length * width)];
      });
      for (const arena of [fast, plain]) {
        arena.clear();
        const output = arena.integers(batch);
        const decoder = runDecoder(new Room(arena).hold(concat(pieces)), width, output, arena);
        const decoded: number[] = [];
        while (decoded.length < values.length) {
          const count = Math.min(batch, values.length - decoded.length);
          decoder.read(output, count);
          decoded.push(...output.subarray(0, count));
        }
        expect(decoded).toEqual(values);
        expect(() => decoder.read(output, 1)).toThrow();
      }
    }),
    { seed: 3, numRuns: 300 },
  );
});

test('Snappy data unpacks as it does by plain code, and damaged data writes nothing beyond its place', () => {
  const piece = fc.tuple(
    fc.uint8Array({ minLength: 1, maxLength: 400, size: 'medium' }),
    fc.integer({ min: 1, max: 12 }),
  );
  const short = fc.tuple(fc.uint8Array({ minLength: 1, max: 2 }), fc.integer({ min: 1, max: 30 }));
  const pieces = fc.array(fc.oneof(piece, short), { minLength: 1 });
  fc.assert(
    fc.property(pieces, fc.option(fc.tuple(fc.nat(), fc.nat(255)), { freq: 2 }), (parts, damage) => {
      const data = concat(parts.flatMap(([bytes, times]) => Array(times).fill(bytes)));
      const packed = snappy(data).slice();
      const first = packed.findIndex((byte) => byte < 128) + 1;
      if (damage) packed[first + (damage[0] % (packed.length - first))] = damage[1];
      fast.clear();
      const input = new Room(fast).hold(packed);
      const output = fast.take(data.length) as Uint8Array;
      const after = (fast.take(512) as Uint8Array).fill(7);
      const [from, to] = [input.byteOffset, output.byteOffset];
      const unpacked = kernel.unsnappy(from + first, from + input.length, to, to + output.length);
      expect(after.every((byte) => byte === 7)).toBe(true);
      if (damage && !unpacked) return;
      const expected = new Uint8Array(data.length);
      snappyUncompress(packed, expected);
      if (!damage) expect(expected.every((byte, i) => byte === data[i])).toBe(true);
      expect(unpacked && output.every((byte, i) => byte === expected[i])).toBe(true);
    }),
    { seed: 5, numRuns: 400 },
  );
});

function decodeBothWays(
  type: Leaf['type'],
  width: number,
  meaning: Meaning,
  values: Uint8Array[],
  options: ValueOptions,
) {
  const leaf: Leaf = { kind: 'leaf', defined: 0, repeated: 0, index: 0, path: 'x', type, width, meaning };
  return [fast, plain].map((arena) => {
    arena.clear();
    const decoder = new ValueDecoder(leaf, conversionOf(leaf, options), arena, false);
    decoder.start(new Room(arena).hold(concat(values)), 'PLAIN', () => values.length);
    try {
      return [1, values.length - 1].flatMap((count) => {
        const entries = decoder.read(count);
        return Array.from({ length: count }, (_, i) => entryAt(entries, i));
      });
    } catch (error) {
      return String(error);
    }
  });
}

test('Snappy packs data of any size so that another decoder reads it', () => {
  const noise = (length: number) => Uint8Array.from({ length }, (_, i) => Math.sin(i) * 2 ** 30);
  const far = noise(70_000);
  const short = Array.from({ length: 40 }, (_, length) => new Uint8Array(length + 1));
  for (const data of [...short, concat([far, far.subarray(66_000), new Uint8Array(200_000), noise(300)])]) {
    const unpacked = new Uint8Array(data.length);
    snappyUncompress(snappy(data), unpacked);
    expect(unpacked.every((byte, i) => byte === data[i])).toBe(true);
    expect(snappy(data).length).toBeLessThan(82_000);
  }
});

test('deltas of any width are undone', () => {
  const integers = fc.integer({ min: 1, max: 64 }).chain((bits) => {
    const integer = fc.bigInt(-(2n ** BigInt(bits - 1)), 2n ** BigInt(bits - 1) - 1n);
    return fc.array(integer, { minLength: 1, maxLength: 300, size: 'max' });
  });
  fc.assert(
    fc.property(integers, fc.boolean(), (chosen, narrow) => {
      const values = narrow ? Int32Array.from(chosen, (n) => Number(BigInt.asIntN(32, n))) : BigInt64Array.from(chosen);
      const packed = new ByteWriter();
      deltaBinaryPack(packed, values, narrow ? 'INT32' : 'INT64');
      fast.clear();
      const { byteOffset, length } = new Room(fast).hold(packed.getBytes());
      const output = fast.take(values.byteLength) as Uint8Array;
      const undo = (end: number) =>
        kernel.undelta(byteOffset, end, values.length, values.BYTES_PER_ELEMENT, output.byteOffset);
      expect([undo(byteOffset + 4), undo(byteOffset + length)]).toEqual([0, 1]);
      expect(output.join()).toBe(new Uint8Array(values.buffer).join());
    }),
    { seed: 6, numRuns: 150 },
  );
});

test('the kernel gives the values and the errors that plain code does', () => {
  const edges = [0n, 10n ** 8n, 2n ** 31n, 2n ** 53n, 864n * 10n ** 13n, 2n ** 63n, 10n ** 18n];
  const integer = fc.oneof(
    fc.tuple(fc.constantFrom(...edges), fc.constantFrom(1n, -1n), fc.bigInt(-1n, 1n)).map(([a, b, c]) => a * b + c),
    fc.bigInt(-999n, 999n),
    fc.bigInt(-(10n ** 7n), 10n ** 7n).map((n) => n * 10n ** 6n),
    fc.tuple(fc.bigInt(2_300_000n, 2_600_000n), fc.bigInt(0n, 86_400_000n)).map(([a, b]) => (a << 64n) + b * 10n ** 6n),
    fc.double().map((value) => new BigInt64Array(Float64Array.of(value).buffer)[0]),
  );
  const decimal = fc.constantFrom(0, 2, 19, 22, 23).map((scale): Meaning => ({ kind: 'decimal', scale }));
  const time = fc.constantFrom(3, 6, 9).map((digits): Meaning => ({ kind: 'timestamp', digits }));
  const named = (...kinds: string[]) => fc.constantFrom(...kinds.map((kind) => ({ kind }) as Meaning));
  const column = (type: Leaf['type'], width: fc.Arbitrary<number>, ...meanings: fc.Arbitrary<Meaning>[]) =>
    fc.tuple(fc.constant(type), width, fc.oneof(...meanings));
  const columns = fc.oneof(
    column('INT32', fc.constant(4), decimal, named('plain', 'unsigned', 'date')),
    column('INT64', fc.constant(8), decimal, time, named('plain', 'unsigned')),
    column('INT96', fc.constant(12), fc.constant({ kind: 'timestamp', digits: 9 })),
    column('FIXED_LEN_BYTE_ARRAY', fc.integer({ min: 1, max: 17 }), decimal),
    column('FLOAT', fc.constant(4), named('plain')),
    column('DOUBLE', fc.constant(8), named('plain')),
  );
  const options = fc.record({
    int64: fc.constantFrom('bigint', 'number', 'number'),
    decimals: fc.constantFrom('string', 'number'),
    timestamps: fc.constantFrom('date', 'truncate'),
  });
  const integers = fc.array(integer, { minLength: 2, maxLength: 3 });
  fc.assert(
    fc.property(columns, integers, options, ([type, width, meaning], integers, options) => {
      const values = integers.map((value) => {
        const bytes = littleEndian(value, width);
        return type === 'FIXED_LEN_BYTE_ARRAY' ? bytes.reverse() : bytes;
      });
      const [given, expected] = decodeBothWays(type, width, meaning, values, options);
      expect(given).toEqual(expected);
    }),
    { seed: 7, numRuns: 3000 },
  );
});

test('so it does for strings, valid or not', () => {
  const encoded = (unit: 'binary' | 'binary-ascii', maxLength: number) =>
    fc.string({ unit, maxLength, size: 'max' }).map((text) => new TextEncoder().encode(text));
  const odd = fc.array(
    fc.constantFrom(0x41, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc1, 0xc2, 0xe0, 0xed, 0xf0, 0xf4, 0xf5),
    { maxLength: 4 },
  );
  const strings = fc.oneof(
    fc.array(encoded('binary-ascii', 200), { minLength: 2, maxLength: 40, size: 'max' }),
    fc.array(encoded('binary', 30), { minLength: 2 }),
    {
      weight: 20,
      arbitrary: fc.array(
        odd.map((bytes) => Uint8Array.from(bytes)),
        { minLength: 2, maxLength: 2 },
      ),
    },
  );
  fc.assert(
    fc.property(strings, (all) => {
      const values = all.map((bytes) => Uint8Array.of(bytes.length, 0, 0, 0, ...bytes));
      const [given, expected] = decodeBothWays('BYTE_ARRAY', 0, { kind: 'string' }, values, {});
      expect(given).toEqual(expected);
    }),
    { seed: 9, numRuns: 2000 },
  );
});

test('columns that do not fit in the arena are read by plain code', async () => {
  const rows = Array.from({ length: 9000 }, (_, i) => ({
    a: i % 7 ? i / 2 : null,
    b: `b${i % 50}`,
    c: `c${i}`,
    d: [i],
  }));
  const bytes = await write(rows);
  const demand = { need: 'all', comparisons: [{ field: 'a', operator: '>', value: 10 }] } as const;
  for (const left of [20_000, 130_000, 300_000, 450_000]) {
    const arena = new Arena();
    const { clear } = arena;
    arena.release();
    arena.clear = () => {
      clear.call(arena);
      arena.take(kernel.bytes.length - 40_000 - left);
    };
    const given = (await read(bytes, {}, { demand })) as typeof rows;
    expect(JSON.stringify(given.filter(({ a }) => Number(a) > 10))).toBe(
      JSON.stringify(rows.filter(({ a }) => Number(a) > 10)),
    );
  }
});
