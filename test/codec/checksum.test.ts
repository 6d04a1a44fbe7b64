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
