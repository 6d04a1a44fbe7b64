import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MillraceError } from '../../../src/errors.js';
import { reader } from '../../../src/formats/text/index.js';
import * as zstd from '../../../src/io/compression/zstd-writer/index.js';
import { concat } from '../../../src/io/concat.js';
import { failure, read, utf8 } from '../text-harness.js';
import { COMPRESSORS, DECODERS, damage, pack, unpackZstd } from './packing.js';

const lines = Array.from({ length: 30_000 }, (_, n) => `${n},é${(n * 7919) % 1000},${'x'.repeat(n % 70)}`);
const large = utf8(`${lines.join('\n')}\n`);
const small = large.subarray(0, large.indexOf(10, 3000) + 1);
const text = (bytes: Uint8Array) => new TextDecoder().decode(bytes);
const skippable = Uint8Array.of(0x5e, 0x2a, 0x4d, 0x18, 3, 0, 0, 0, 1, 2, 3);

describe.each(COMPRESSORS)('%s', (_, compressor) => {
  test('what it packs is smaller, and reads back, alone or end to end', async () => {
    const [packed, empty] = [await pack(compressor, large, 70_001), await pack(compressor, utf8(''))];
    expect(packed.length).toBeLessThan(large.length / 4);
    expect((await read(reader, packed, {}, { partitions: 3 })).rows.join('\n')).toBe(lines.join('\n'));
    expect((await read(reader, empty, {})).rows).toEqual([]);
    const joined = concat([empty, await pack(compressor, utf8('a\nb')), empty, await pack(compressor, utf8('c\n'))]);
    expect((await read(reader, joined, {}, { chunk: 1 })).rows).toEqual(['a', 'bc']);
  });

  test('a file that was packed twice is read, and one packed four times is refused', async () => {
    const twice = await pack(compressor, await pack(zstd, utf8('a\n')));
    expect((await read(reader, twice, {})).rows).toEqual(['a']);
    const error = await failure(read(reader, await pack(compressor, await pack(compressor, twice)), {}));
    expect(error.message).toContain('more than 3 times');
  });

  test('a damaged file gives its own rows or an error', async () => {
    const packed = await pack(compressor, small);
    const { rows } = await read(reader, small, {});
    // A file without its magic bytes is another file.
    const check = fc.asyncProperty(damage(packed, 4), async (bytes) => {
      const outcome = await read(reader, bytes, {}).catch((error) => error);
      if (!(outcome instanceof MillraceError)) expect(outcome.rows).toEqual(rows);
    });
    await fc.assert(check, { seed: 15, numRuns: 150 });
  });
});

describe.each(DECODERS)('the %s zstd decoder', (_, decoder) => {
  test('reads stored, packed and skippable frames', async () => {
    const stored = zstd.storedFrame(large.subarray(0, 300_000));
    const file = concat([
      skippable,
      stored,
      skippable,
      zstd.storedFrame(utf8('')),
      await pack(zstd, large.subarray(300_000)),
    ]);
    expect(text(await unpackZstd(file, decoder))).toBe(text(large));
  });

  test('agrees with the checksum of every short length', async () => {
    for (let length = 0; length < 70; length++) {
      expect(await unpackZstd(await pack(zstd, small.subarray(0, length)), decoder)).toEqual(small.subarray(0, length));
    }
  });

  test('refuses every cut, a wrong checksum and trailing bytes', async () => {
    const packed = await pack(zstd, small.subarray(0, 200));
    for (let length = 1; length < packed.length; length++) {
      expect((await failure(unpackZstd(packed.subarray(0, length), decoder))).message).toContain('cut short');
    }
    expect((await failure(unpackZstd(concat([packed, utf8('more')]), decoder))).message).toContain('follows a frame');
    packed[packed.length - 1]++;
    expect((await failure(unpackZstd(packed, decoder))).message).toBe(
      'data is a damaged zstd file: the checksum does not match.',
    );
  });

  test('gives the content or an error, whatever the damage', async () => {
    const check = fc.asyncProperty(damage(await pack(zstd, small), 5), async (bytes) => {
      const outcome = await unpackZstd(bytes, decoder).catch((error) => error);
      if (!(outcome instanceof MillraceError)) expect(text(outcome)).toBe(text(small));
    });
    await fc.assert(check, { seed: 15, numRuns: 150 });
  });
});

test('a zstd window must fit the budget and the limit, and a dictionary is refused', async () => {
  const frame = (...header: number[]) => Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd, ...header, 9, 0, 0, 97);
  const withWindow = (log: number) => frame(0, (log - 10) << 3);
  expect((await read(reader, withWindow(27), {}, { memory: 2 ** 27 })).rows).toEqual(['a']);
  expect((await failure(read(reader, withWindow(27), {}))).message).toMatch(/window of 128 MB.*Raise `memory`/);
  const error = await failure(read(reader, withWindow(31), {}, { memory: 2 ** 32 }));
  expect(error).toMatchObject({ code: 'LIMIT_EXCEEDED', message: expect.stringContaining('--long=31') });
  expect((await failure(read(reader, frame(1, 0, 7), {}))).message).toContain('dictionary');
});
