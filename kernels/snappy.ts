// AssemblyScript. Snappy, for src/io/compression/snappy.ts.

export { unsnappy } from './snappy-unpack';

/** How far past the ends of its input and output it may read and write. */
export const SLACK = 64;
/** For each hash of four bytes, their last place in the block. */
const PLACES = 4096;
const HASH_BITS = 14;
/** From here on, the memory is the caller's. */
export const FREE = PLACES + (2 << HASH_BITS);
/** Matches stay within a block, so that two bytes hold any offset. */
const BLOCK = 1 << 16;

function slotOf(word: i32): i32 {
  return ((word * 0x1e35a7bd) >>> (32 - HASH_BITS)) << 1;
}

function putLiteral(to: i32, from: i32, length: i32): i32 {
  if (length <= 16) {
    store<u8>(to, (length - 1) << 2);
    v128.store(to, v128.load(from), 1);
    return to + 1 + length;
  }
  const extra = length <= 60 ? 0 : length <= 256 ? 1 : 2;
  store<i32>(to, extra === 0 ? (length - 1) << 2 : ((59 + extra) << 2) | ((length - 1) << 8));
  memory.copy(to + 1 + extra, from, length);
  return to + 1 + extra + length;
}

function putCopy(start: i32, offset: i32, length: i32): i32 {
  let to = start;
  let left = length;
  // Pieces of 60 leave at least four bytes for the last.
  for (; left > 64; left -= 60, to += 3) store<i32>(to, 2 | (59 << 2) | (offset << 8));
  const isShort = <i32>(left < 12) & <i32>(offset < 2048);
  store<i32>(
    to,
    select<i32>(1 | ((left - 4) << 2) | ((offset >> 8) << 5), 2 | ((left - 1) << 2), isShort) | (offset << 8),
  );
  return to + 3 - isShort;
}

function packBlock(block: i32, end: i32, output: i32): i32 {
  let to = output;
  let pending = block;
  // The longer nothing matches, the more is passed over, so data that will not pack costs little.
  for (let at = block + 1, misses = 32; at + 4 <= end; ) {
    const word = load<i32>(at);
    const slot = inline.always(slotOf(word));
    // A place from an earlier block is as good a guess as any, if it lies behind.
    const earlier = block + <i32>load<u16>(slot, PLACES);
    store<u16>(slot, at - block, PLACES);
    if (earlier >= at || load<i32>(earlier) !== word) {
      at += misses++ >> 5;
      continue;
    }
    let length = 4;
    for (let same = 8; same === 8 && at + length < end; length += same) {
      same = <i32>ctz(load<u64>(at + length) ^ load<u64>(earlier + length)) >> 3;
    }
    length = min(length, end - at);
    if (at > pending) to = inline.always(putLiteral(to, pending, at - pending));
    to = inline.always(putCopy(to, at - earlier, length));
    at += length;
    pending = at;
    misses = 32;
    store<u16>(inline.always(slotOf(load<i32>(at - 1))), at - 1 - block, PLACES);
  }
  return pending < end ? putLiteral(to, pending, end - pending) : to;
}

/** Gives the end of the output, which takes at most 32 bytes and a sixth more than the input. */
export function pack(input: i32, inputEnd: i32, output: i32): i32 {
  let to = output;
  let length = inputEnd - input;
  for (; length > 127; length >>>= 7) store<u8>(to++, length | 128);
  store<u8>(to++, length);
  // The same input must give the same output, whatever came before.
  memory.fill(PLACES, 0, 2 << HASH_BITS);
  for (let block = input; block < inputEnd; block += BLOCK) to = packBlock(block, min(block + BLOCK, inputEnd), to);
  return to;
}
