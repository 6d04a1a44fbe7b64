import type { KeyBuffer } from '../codec/key-buffer.js';
import { hashWords } from '../codec/key-words.js';

/** A sketch with this standard error has 2^bits registers. */
export function registerBits(relativeSD: number): number {
  return Math.max(4, Math.ceil(2 * Math.log2(1.054 / relativeSD)));
}

/** A key's own hash picks its register. Those 32 bits alone would collide too often among billions of rows. */
export function secondHash(key: KeyBuffer): number {
  return hashWords(key.words, key.size, 0x5bd1e995);
}

/** Each register is from 0 to 33. */
export function mark(registers: Uint8Array, bits: number, hash: number, second: number): void {
  const register = hash >>> (32 - bits);
  const rank = Math.clz32(second) + 1;
  if (rank > registers[register]) registers[register] = rank;
}

export function mergeRegisters(a: Uint8Array, b: Uint8Array): Uint8Array {
  return a.map((rank, register) => Math.max(rank, b[register]));
}

/** Otmar Ertl's improved estimator, which needs no table of corrections for small counts. */
export function cardinality(registers: Uint8Array): number {
  const size = registers.length;
  const empty = registers.filter((rank) => rank === 0).length / size;
  if (empty === 1) return 0;
  let sigma = empty;
  for (let power = empty * empty, weight = 1; power > 0; power *= power, weight *= 2) sigma += power * weight;
  const harmonic = registers.reduce((sum, rank) => (rank > 0 ? sum + 2 ** -rank : sum), size * sigma);
  return Math.round((size * size) / (2 * Math.LN2 * harmonic));
}
