import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fetchingAhead } from '../../src/io/fetch-ahead.js';

const KB = 1024;
const FILE = Uint8Array.from({ length: 4000 * KB }, (_, at) => Math.imul(at, 2654435761) >>> 24);

test('expected ranges are fetched once, never too far ahead, and give the bytes of the file', async () => {
  const chunk = fc.record({ gap: fc.constantFrom(0, 7, 40 * KB), length: fc.integer({ min: 0, max: 100 * KB }) });
  const layout = fc.array(fc.array(chunk, { maxLength: 4 }), { maxLength: 6 });
  const reads = fc.asyncProperty(layout, fc.integer({ min: 5 * KB, max: 60 * KB }), async (groups, step) => {
    const memory = 400 * KB;
    let at = 0;
    const ranges = groups.map((chunks) =>
      chunks.map(({ gap, length }) => {
        at += gap + length;
        return { start: at - length, end: at };
      }),
    );
    let fetched = 0;
    let taken = 0;
    const read = async (start: number, end: number) => {
      fetched += end - start;
      return FILE.slice(start, end);
    };
    const source = fetchingAhead(FILE.length, { read } as never);
    source.expect(ranges, memory);
    for (const group of ranges) {
      for (let offset = 0; offset < 100 * KB; offset += step) {
        for (const range of group.filter(({ start, end }) => start + offset < end)) {
          const [start, end] = [range.start + offset, Math.min(range.end, range.start + offset + step)];
          const bytes = await source.read(start, end);
          expect(bytes.length === end - start && bytes.every((byte, index) => byte === FILE[start + index])).toBe(true);
          taken += bytes.length;
          expect(fetched - taken).toBeLessThanOrEqual(memory + KB + taken / 4);
        }
      }
    }
    expect(fetched - taken).toBeLessThanOrEqual(7 * groups.flat().length + taken / 4);
  });
  await fc.assert(reads, { seed: 16, numRuns: 40 });
});
