import { Gunzip } from 'fflate';
import { concat } from '../concat.js';
import { crc32 } from './crc32.js';

/** Enough to reach from the end of the longest header back to the trailer before it. */
const RECENT_BYTES = 96 << 10;

/** fflate follows one member with the next but verifies none, so their trailers are checked here. */
export async function* inflateMembers(steps: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const output: Uint8Array[] = [];
  let recent: Uint8Array = new Uint8Array(0);
  let read = 0;
  let crc = 0;
  let size = 0;
  const endMember = (end: number) => {
    const trailer = new DataView(recent.buffer, recent.length - (read - end) - 8, 8);
    if (trailer.getUint32(0, true) !== crc || trailer.getUint32(4, true) !== size >>> 0) {
      throw new Error('The checksum does not match.');
    }
    [crc, size] = [0, 0];
  };
  const inflater = new Gunzip((chunk) => {
    crc = crc32(chunk, crc);
    size += chunk.length;
    output.push(chunk);
  });
  inflater.onmember = endMember;
  for await (const step of steps) {
    recent = concat([recent.subarray(-RECENT_BYTES), step]);
    read += step.length;
    inflater.push(step);
    yield* output.splice(0);
  }
  endMember(read);
}
