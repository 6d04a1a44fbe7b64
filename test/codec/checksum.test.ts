import { expect, test } from 'vitest';
import { checksum } from '../../src/codec/checksum.js';

// The expected values come from the reference xxHash library.
test.each([
  ['', 0x02cc5d05],
  ['abc', 0x32d153ff],
  ['Nobody inspects the spammish repetition', 0xe2293b2f],
])('is the XXH32 of %j, wherever that lies', (text, expected) => {
  const bytes = new TextEncoder().encode(`xyz${text}x`).subarray(1);
  expect(checksum(bytes, 2, bytes.length - 1)).toBe(expected);
});

// On both sides of the length from which the kernel is used, and of the most that it takes at once.
test.each([
  [1023, 0x692c8528],
  [1024, 0xa82d9b35],
  [1041, 0xbb530743],
  [16384, 0x4abcbdd1],
  [16400, 0xe0a82582],
  [100003, 0x8fbba071],
])('is the XXH32 of %i bytes', (length, expected) => {
  const bytes = new Uint8Array(length + 5).subarray(1);
  for (let i = 0; i < length; i++) bytes[i + 2] = (i * i + (i >> 8)) % 251;
  expect(checksum(bytes, 2, length + 2)).toBe(expected);
});
