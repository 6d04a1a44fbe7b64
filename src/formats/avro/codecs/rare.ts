// Loaded on demand, as few files need these and they build tables.

import { viewOf } from '../../../codec/bytes.js';
import { decompress } from '../../../codec/compress.js';
import { concat } from '../../../io/concat.js';
import { BoundedOutput, TooLong } from './bounded-output.js';
import { unbzip2 } from './bzip2.js';
import { unxz } from './xz.js';

/** What `decompress` knows an LZ4 block by. */
const LZ4_METHOD = Uint8Array.of(1);

/** Undefined if it is longer than `limit`. */
export function unpackRare(packed: Uint8Array, codec: string, limit: number): Uint8Array | undefined {
  // Only fastavro writes this: the unpacked length, and then a block.
  if (codec === 'lz4')
    return viewOf(packed).getUint32(0, true) > limit ? undefined : decompress(concat([LZ4_METHOD, packed]));
  const output = new BoundedOutput(limit);
  try {
    (codec === 'xz' ? unxz : unbzip2)(packed, output);
    return output.since(0);
  } catch (error) {
    if (error instanceof TooLong) return undefined;
    throw error;
  }
}
