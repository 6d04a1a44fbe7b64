import { constants, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../../src/executor/random.js';
import { gunzip, gunzipSlowly } from '../../src/io/compression/gzip.js';
import { GzipPiece, PIECE_SLACK_BYTES } from '../../src/io/compression/gzip-piece.js';
import { Inflater } from '../../src/io/compression/inflater.js';

/** Noise with rare bytes, which get long codes, and copies from every distance. */
function content(size: number, seed: number, copies: number): Buffer {
  const random = seededRandom(seed, 0);
  const bytes = Buffer.alloc(size);
  for (let at = 0; at < size; ) {
    const distance = Math.floor(2 ** (random() ** 0.3 * 15));
    if (distance > at || random() >= copies) bytes[at++] = -Math.log(random()) * (seed % 2 ? 2 : 12);
    else for (let left = 2 ** (random() * 9); left > 0 && at < size; left--, at++) bytes[at] = bytes[at - distance];
  }
  return bytes;
}

const member = fc
  .tuple(
    fc.constantFrom(0, 1, 300, 4800, 4831, 70_000, 300_000),
    fc.nat(),
    fc.constantFrom(0, 0.1, 0.9),
    fc.record({
      level: fc.constantFrom(0, 1, 6, 9),
      memLevel: fc.constantFrom(1, 8),
      strategy: fc.constantFrom(0, 0, constants.Z_FIXED, constants.Z_RLE, constants.Z_HUFFMAN_ONLY),
    }),
    fc.boolean(),
  )
  .map(([size, seed, copies, options, named]) => {
    const plain = content(size, seed, copies);
    const packed = gzipSync(plain, options);
    if (!named) return { plain, packed };
    packed[3] = 4 | 8 | 16;
    const fields = Buffer.from('\x03\0a\0cname\0comment\0', 'latin1');
    return { plain, packed: Buffer.concat([packed.subarray(0, 10), fields, packed.subarray(10)]) };
  });
const file = fc.array(member, { minLength: 1, maxLength: 3 }).map((members) => ({
  plain: Buffer.concat(members.map(({ plain }) => plain)),
  packed: Buffer.concat(members.map(({ packed }) => packed)),
}));

async function* inChunks(bytes: Uint8Array, size = 50_000) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

test('the kernel inflates whatever zlib packs, and a bookmark goes on from anywhere', async () => {
  await fc.assert(
    fc.asyncProperty(file, fc.constantFrom(997, 1 << 20), fc.constantFrom(9001, 1 << 20), async (made, chunk, step) => {
      const parts: Uint8Array[] = [];
      for (let bookmark: ReturnType<Inflater['bookmark']> | undefined, more = true; more; ) {
        const inflater = Inflater.open(inChunks(made.packed.subarray(bookmark?.offset), chunk), bookmark);
        const part = await inflater.next(inflater.position + step);
        more = part !== undefined && parts.push(part.slice()) > 0;
        bookmark = inflater.bookmark();
        await inflater.close();
      }
      expect(Buffer.concat(parts).equals(made.plain)).toBe(true);
    }),
    { seed: 1, numRuns: 80 },
  );
});

test("a damaged file has the outcome that the platform's inflater gives it", async () => {
  const outcome = async (chunks: AsyncIterable<Uint8Array>) => {
    const parts: Uint8Array[] = [];
    try {
      for await (const chunk of chunks) parts.push(chunk.slice());
      return Buffer.concat(parts).toString('latin1');
    } catch (error) {
      return { code: error.code, message: error.message };
    }
  };
  const packed = Buffer.concat([6, 0, 1].map((level) => gzipSync(content(400, level, 0.1), { level })));
  const place = fc.nat(packed.length - 1);
  const harmed = fc.oneof(
    place.map((end) => packed.subarray(0, end + 2)),
    fc
      .tuple(place, fc.nat(7))
      .map(([at, bit]) => packed.map((byte, index) => (index === at ? byte ^ (1 << bit) : byte))),
    fc.constantFrom('\0\0\0\0', 'junk', '\x1f').map((tail) => Buffer.concat([packed, Buffer.from(tail)])),
  );
  await fc.assert(
    fc.asyncProperty(harmed, async (bytes) => {
      const again = () => inChunks(bytes);
      expect(await outcome(gunzip(again(), again, 'f'))).toEqual(await outcome(gunzipSlowly(again(), again, 'f', 0)));
    }),
    { seed: 2, numRuns: 200 },
  );
});

test('a piece reads like the plain file, inside itself and outside', async () => {
  const size = 50_000;
  const buffer = new Uint8Array(size + PIECE_SLACK_BYTES);
  const reads = fc.array(fc.tuple(fc.integer({ min: -3 * size, max: 2 * size }), fc.nat(size)), { maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(file, reads, fc.constantFrom(10, 40_000, 120_000), async ({ plain, packed }, reads, reach) => {
      const source = { stream: (start) => inChunks(packed.subarray(start)) };
      let start = 0;
      for (let bookmarks = []; bookmarks; start += size) {
        const piece = new GzipPiece(source, 'f', bookmarks);
        bookmarks = await piece.hold(start + size, reach, buffer);
        expect(bookmarks?.length ?? 0).toBeLessThan(6);
        for (const [offset, length] of [[0, size], ...reads]) {
          const from = Math.max(0, start + offset);
          expect(plain.subarray(from, from + length).equals(await piece.read(from, from + length))).toBe(true);
        }
      }
      expect(start).toBeGreaterThan(plain.length);
    }),
    { seed: 3, numRuns: 25 },
  );
});
