import { readFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import * as objectFile from '../../../src/formats/object/index.js';
import { inMemory } from '../binary/in-memory.js';
import { Point, version1Rows } from './version-1-rows.js';

test.each([1, 3])('a version 1 file reads the same as ever in %i partitions', async (partitions) => {
  const bytes = await readFile(new URL('../../fixtures/version-1.millrace', import.meta.url));
  expect(await inMemory(objectFile).read(bytes, {}, { classes: [Point], partitions })).toStrictEqual(version1Rows);
});
