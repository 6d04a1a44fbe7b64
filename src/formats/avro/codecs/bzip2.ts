// Written by hand because the packages for it need Node's Buffer, or cannot stop at a limit.

import { startsWith } from '../../../io/damage.js';
import type { BoundedOutput } from './bounded-output.js';

const [BLOCK_MARK, END_MARK] = [0x314159, 0x177245];
const GROUP_SYMBOLS = 50;
const MAX_CODE_BITS = 20;

const CRC = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  return crc;
});

function invalid(): never {
  throw new Error('a block is not valid bzip2');
}

class Bits {
  offset = 4;
  private pending = 0;
  private count = 0;

  constructor(private readonly bytes: Uint8Array) {}

  /** Up to 24 bits, the highest first. */
  take(bits: number): number {
    for (; this.count < bits; this.count += 8)
      this.pending = (this.pending << 8) | (this.bytes[this.offset++] ?? invalid());
    this.count -= bits;
    return (this.pending >>> this.count) & ((1 << bits) - 1);
  }
}

/** Reads the lengths of a canonical Huffman code, and gives a function that reads one symbol in it. */
function readCode(bits: Bits, symbols: number): () => number {
  const byLength = Array.from({ length: MAX_CODE_BITS + 1 }, (): number[] => []);
  for (let symbol = 0, length = bits.take(5); symbol < symbols; symbol++) {
    while (bits.take(1)) length += bits.take(1) ? -1 : 1;
    (length > 0 && length <= MAX_CODE_BITS ? byLength[length] : invalid()).push(symbol);
  }
  return () => {
    for (let length = 1, rank = 0; length <= MAX_CODE_BITS; length++) {
      rank = rank * 2 + bits.take(1);
      if (rank < byLength[length].length) return byLength[length][rank];
      rank -= byLength[length].length;
    }
    return invalid();
  };
}

function moveToFront(list: number[], place: number): number {
  const item = list[place] ?? invalid();
  for (let k = place; k > 0; k--) list[k] = list[k - 1];
  list[0] = item;
  return item;
}

/** Fills `block` with the last column of the sorted rotations, and says how long that is. */
function readSorted(bits: Bits, block: Int32Array): number {
  const used: number[] = [];
  const ranges = bits.take(16);
  for (let range = 0; range < 16; range++) {
    const marks = ranges & (0x8000 >> range) ? bits.take(16) : 0;
    for (let k = 0; k < 16; k++) if (marks & (0x8000 >> k)) used.push(range * 16 + k);
  }
  const tables = Array.from({ length: bits.take(3) }, (_, table) => table);
  const selectors = Array.from({ length: bits.take(15) }, () => {
    let place = 0;
    while (bits.take(1)) place++;
    return moveToFront(tables, place);
  });
  const codes = tables.map(() => readCode(bits, used.length + 2));
  let [length, run, weight] = [0, 0, 1];
  for (let count = 0; ; count++) {
    const symbol = (codes[selectors[Math.floor(count / GROUP_SYMBOLS)]] ?? invalid())();
    if (symbol < 2) {
      run += weight * (symbol + 1);
      weight *= 2;
      continue;
    }
    if (length + run > block.length) invalid();
    if (run > 0) block.fill(used[0], length, length + run);
    [length, run, weight] = [length + run, 0, 1];
    if (symbol > used.length) return length;
    block[length++] = moveToFront(used, symbol - 1);
  }
}

function readBlock(bits: Bits, block: Int32Array, output: BoundedOutput): void {
  const checksum = (bits.take(16) << 16) | bits.take(16);
  if (bits.take(1)) invalid();
  const origin = bits.take(24);
  const length = readSorted(bits, block);
  if (origin >= length || length > block.length) invalid();
  // Above each byte goes the place of the next.
  const starts = new Int32Array(257);
  for (let i = 0; i < length; i++) starts[block[i] + 1]++;
  for (let byte = 1; byte < 256; byte++) starts[byte] += starts[byte - 1];
  for (let i = 0; i < length; i++) block[starts[block[i] & 255]++] |= i << 8;
  let crc = -1;
  for (let i = 0, at = block[origin] >> 8, last = -1, equal = 0; i < length; i++, at = block[at] >> 8) {
    const byte = block[at] & 255;
    // After four equal bytes comes the count of further ones.
    const times = equal === 4 ? byte : 1;
    if (equal === 4) equal = 0;
    else [last, equal] = [byte, byte === last ? equal + 1 : 1];
    output.reserve(times);
    for (let k = 0; k < times; k++) {
      output.bytes[output.length++] = last;
      crc = (crc << 8) ^ CRC[(crc >>> 24) ^ last];
    }
  }
  if (~crc !== checksum) throw new Error('a block fails its checksum');
}

export function unbzip2(input: Uint8Array, output: BoundedOutput): void {
  const level = input[3] - 48;
  if (!startsWith(input, 'BZh') || !(level >= 1 && level <= 9)) invalid();
  const bits = new Bits(input);
  const block = new Int32Array(level * 100_000);
  for (let mark = bits.take(24); mark !== END_MARK; mark = bits.take(24)) {
    if (mark !== BLOCK_MARK) invalid();
    bits.take(24);
    readBlock(bits, block, output);
  }
}
