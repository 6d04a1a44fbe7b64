import { Inflate } from 'fflate/browser';
import { concat } from '../../../io/concat.js';

// Deflate packs at most 1032 to 1, so the limit is checked at least every 8 MB.
const STEP = 8192;

/**
 * Unpacks raw deflate data. Undefined if it is longer than `limit`.
 * The platform's own decoder refuses the spare bytes that Python's Avro writers leave at the end.
 */
export function inflate(input: Uint8Array, limit: number): Uint8Array | undefined {
  const parts: Uint8Array[] = [];
  let length = 0;
  const stream = new Inflate((part) => {
    parts.push(part);
    length += part.length;
  });
  for (let start = 0; start < input.length; start += STEP) {
    stream.push(input.subarray(start, start + STEP), start + STEP >= input.length);
    if (length > limit) return undefined;
  }
  return concat(parts);
}
