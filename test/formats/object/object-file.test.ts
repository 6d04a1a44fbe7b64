import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as objectFile from '../../../src/formats/object/index.js';
import { concat } from '../../../src/io/concat.js';
import { inMemory } from '../binary/in-memory.js';

const { read, readPartitions, write, writeInFragments } = inMemory(objectFile);

test('any values come back the same, at any partition count', async () => {
  const value = fc.anything({ withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true });
  const parts = fc.array(fc.array(value, { maxLength: 4 }), { maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(parts, fc.integer({ min: 1, max: 9 }), fc.boolean(), async (rows, partitions, seekable) => {
      expect(await read(await writeInFragments(rows), {}, { partitions, seekable })).toEqual(rows.flat());
    }),
    { seed: 2, numRuns: 100 },
  );
});

test('a large file is split by block', async () => {
  const rows = Array.from({ length: 100_000 }, (_, i) => i * 1.5);
  const parts = await readPartitions([await write(rows)], {}, { partitions: 3 });
  expect(parts.map((part) => part.length > 0)).toEqual([true, true, true]);
  expect(parts.flat()).toEqual(rows);
});

test.each([1, 3])('every changed byte and every cut is noticed in %i partitions', async (partitions) => {
  const bytes = await writeInFragments([[{ a: 1 }], ['two', 3n]]);
  const refusal = { name: 'MillraceError', message: expect.stringContaining('file-0') };
  for (let at = 0; at < bytes.length; at++) {
    await expect(read(bytes.with(at, bytes[at] ^ 16), {}, { partitions })).rejects.toMatchObject(refusal);
    await expect(read(bytes.subarray(0, at), {}, { partitions })).rejects.toMatchObject(refusal);
  }
});

test.each([1, 3])('dropped, swapped and appended blocks are noticed in %i partitions', async (partitions) => {
  const bytes = await writeInFragments([['a'], ['b']]);
  const length = 8 + new DataView(bytes.buffer).getUint32(12, true);
  const [header, a, b, end] = [0, 12, 12 + length, 12 + 2 * length].map((at, i, cuts) =>
    bytes.subarray(at, cuts[i + 1]),
  );
  for (const parts of [
    [header, a, end],
    [header, b, a, end],
    [bytes, bytes],
  ]) {
    await expect(read(concat(parts), {}, { partitions })).rejects.toThrow(/file-0 is a damaged object file/);
  }
});

test('a later version is refused as such', async () => {
  await expect(read((await write([1])).with(8, 3))).rejects.toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringContaining('version 3'),
  });
});

test('classes are matched by name, and needed only if a row is one', async () => {
  class Cat {}
  class Dog {}
  class Unused {}
  const bytes = await write([new Cat(), new Dog()], {}, { classes: [Unused, Cat, Dog] });
  expect(await read(bytes, {}, { classes: [Dog, Cat] })).toStrictEqual([new Cat(), new Dog()]);
  await expect(read(bytes, {}, { classes: [Cat] })).rejects.toThrow(/file-0 holds instances of the class "Dog"/);
});
