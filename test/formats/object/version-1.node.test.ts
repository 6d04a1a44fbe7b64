import { readFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { nanosOf } from '../../../src/codec/fine-time.js';
import * as objectFile from '../../../src/formats/object/index.js';
import { inMemory } from '../binary/in-memory.js';
import { Point, version1Rows } from './version-1-rows.js';

test.each([1, 3])('a version 1 file reads the same as ever in %i partitions', async (partitions) => {
  const bytes = await readFile(new URL('../../fixtures/version-1.millrace', import.meta.url));
  expect(await inMemory(objectFile).read(bytes, {}, { classes: [Point], partitions })).toStrictEqual(version1Rows);
});

test('a version 2 file has dates with finer digits', async () => {
  const bytes = await readFile(new URL('../../fixtures/version-2.millrace', import.meta.url));
  const rows = await inMemory(objectFile).read(bytes);
  expect(rows).toStrictEqual([{ at: new Date(-1) }, { at: new Date(1) }]);
  expect(rows.map(({ at }) => nanosOf(at))).toEqual([999_999, 0]);
});
