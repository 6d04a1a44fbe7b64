import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compress, decompress } from '../../src/codec/compress.js';
import { MillraceError } from '../../src/errors.js';

const same = (a: Uint8Array, b: Uint8Array) => a.length === b.length && a.every((byte, i) => byte === b[i]);
const text = new TextEncoder().encode(Array.from({ length: 20_000 }, (_, i) => `row ${i % 977},`).join(''));

test('runs, repeats and noise come back, from any alignment', () => {
  const run = fc.tuple(fc.uint8Array({ maxLength: 300, size: 'max' }), fc.nat(4));
  const repeat = fc.tuple(fc.uint8Array({ maxLength: 6 }), fc.nat(300));
  fc.assert(
    fc.property(fc.array(fc.oneof(run, repeat), { maxLength: 6 }), (pieces) => {
      const bytes = Uint8Array.from([
        0,
        ...pieces.flatMap(([piece, n]) =>
          Array(n)
            .fill([...piece])
            .flat(),
        ),
      ]).subarray(1);
      const frame = compress(bytes);
      return frame.length <= bytes.length + 5 && same(decompress(Uint8Array.from([0, ...frame]).subarray(1)), bytes);
    }),
    { seed: 3, numRuns: 500 },
  );
});

test.each([
  ['text', text],
  ['zeros', new Uint8Array(1 << 20)],
])('%s shrinks', (_, bytes) => {
  const frame = compress(bytes);
  expect(frame.length).toBeLessThan(bytes.length / 10);
  expect(same(decompress(frame), bytes)).toBe(true);
});

test('a repeat beyond the reach of an offset is not used', () => {
  const bytes = new Uint8Array(65_536 + 100);
  bytes.set(text.subarray(0, 50), 1);
  bytes.set(text.subarray(0, 50), 65_537);
  expect(same(decompress(compress(bytes)), bytes)).toBe(true);
});

test('a cut frame is an error, and a changed one an error or bytes of the stated length', () => {
  const frame = compress(text.subarray(0, 400));
  for (let i = 0; i < frame.length; i++) {
    expect(() => decompress(frame.subarray(0, i))).toThrow(MillraceError);
    for (const byte of [0, 15, 0xf0, 255]) {
      const changed = frame.with(i, byte);
      let length: number;
      try {
        length = decompress(changed).length;
      } catch (error) {
        expect(error).toBeInstanceOf(MillraceError);
        continue;
      }
      expect(length).toBe(400);
    }
  }
});
