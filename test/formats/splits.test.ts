import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { FileRef } from '../../src/io/bytes.js';
import { type FileRange, planRanges } from '../../src/io/splits.js';

const MB = 2 ** 20;
const filesOf = (sizes: readonly number[]): FileRef[] =>
  sizes.map((size, index) => ({ name: `${index}`, size, seekable: true, location: index }));
const bytesIn = (ranges: FileRange[]) =>
  ranges.reduce((sum, { file, start, end }) => sum + (end ?? file.size ?? 0) - start, 0);
const plan = (sizes: number[], partitions?: number, cut = true) =>
  planRanges(filesOf(sizes), { partitions, parallelism: 4 }, () => cut);

test('ranges cover every file once, in order, and meet a given count', async () => {
  const file = fc.tuple(fc.oneof(fc.nat(20), fc.nat(MB), fc.nat(500 * MB)), fc.boolean());
  const count = fc.option(fc.integer({ min: 1, max: 70 }), { nil: undefined });
  const property = fc.asyncProperty(fc.array(file, { minLength: 1 }), count, async (specs, partitions) => {
    const files = filesOf(specs.map(([size]) => size));
    const canCut = ({ location }: FileRef) => specs[location as number][1];
    const splits = await planRanges(files, { partitions, parallelism: 4 }, canCut);
    let [index, at] = [0, 0];
    for (const { file, start, end } of splits.flat()) {
      expect([file.location, start]).toEqual([index, at]);
      if (end !== undefined) expect([canCut(file), end > start, end <= (file.size ?? 0)]).toEqual([true, true, true]);
      [index, at] = end === undefined ? [index + 1, 0] : [index, end];
    }
    expect(index).toBe(files.length);
    if (partitions && specs.every(([, cut]) => cut)) expect(splits.length).toBe(partitions);
    if (partitions) expect(splits.length).toBeLessThanOrEqual(partitions);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test('by default a small input is one partition and a large one is cut evenly', async () => {
  expect(await plan([1000])).toHaveLength(1);
  expect(await plan([100, 100, 100])).toHaveLength(1);
  expect((await plan([160 * MB])).map(bytesIn)).toEqual(Array(4).fill(40 * MB));
  expect((await plan([1024 * MB])).map(bytesIn)).toEqual(Array(16).fill(64 * MB));
});

test('small files are packed together without being opened', async () => {
  const splits = await planRanges(filesOf(Array(4000).fill(2000)), { partitions: undefined, parallelism: 4 }, () => {
    throw new Error('opened');
  });
  expect(splits.map((ranges) => ranges.length)).toEqual(Array(4).fill(1000));
});

test('files that cannot be cut get a partition each, up to the count', async () => {
  expect(await plan([100 * MB], 8, false)).toHaveLength(1);
  expect(await plan([5, 5, 5], 3, false)).toHaveLength(3);
  expect(await plan([MB, 100 * MB, MB], 3, false)).toHaveLength(3);
  expect(await plan([100, 100, 90 * MB], 3, false)).toHaveLength(3);
  expect(await plan(Array(4).fill(9 * MB), undefined, false)).toHaveLength(4);
});
