import { concat } from '../concat.js';

const P1 = 0x9e3779b185ebca87n;
const P2 = 0xc2b2ae3d27d4eb4fn;
const P3 = 0x165667b19e3779f9n;
const P4 = 0x85ebca77c2b2ae63n;
const P5 = 0x27d4eb2f165667c5n;
const STRIPE_BYTES = 32;

const wrap = (value: bigint): bigint => BigInt.asUintN(64, value);
const rotate = (value: bigint, bits: bigint): bigint => wrap(value << bits) | (value >> (64n - bits));
const round = (lane: bigint, word: bigint): bigint => wrap(rotate(wrap(lane + word * P2), 31n) * P1);

/** The checksum of a zstd frame, which is the low half of XXH64. The libraries that we use here leave it out. */
export class FrameChecksum {
  readonly #lanes = BigUint64Array.of(P1 + P2, P2, 0n, -P1);
  #rest: Uint8Array = new Uint8Array(0);
  #length = 0;

  add(more: Uint8Array): this {
    const bytes = concat([this.#rest, more]);
    const whole = bytes.length - (bytes.length % STRIPE_BYTES);
    mix(this.#lanes, new BigUint64Array(bytes.buffer, 0, whole / 8));
    this.#rest = bytes.slice(whole);
    this.#length += more.length;
    return this;
  }

  get value(): number {
    const [a, b, c, d] = this.#lanes;
    let hash = P5;
    if (this.#length >= STRIPE_BYTES) {
      hash = wrap(rotate(a, 1n) + rotate(b, 7n) + rotate(c, 12n) + rotate(d, 18n));
      for (const lane of this.#lanes) hash = wrap((hash ^ round(0n, lane)) * P1 + P4);
    }
    hash = wrap(hash + BigInt(this.#length));
    const rest = new DataView(this.#rest.buffer);
    let at = 0;
    for (; at + 8 <= rest.byteLength; at += 8) {
      hash = wrap(rotate(hash ^ round(0n, rest.getBigUint64(at, true)), 27n) * P1 + P4);
    }
    for (; at + 4 <= rest.byteLength; at += 4) {
      hash = wrap(rotate(hash ^ wrap(BigInt(rest.getUint32(at, true)) * P1), 23n) * P2 + P3);
    }
    for (; at < rest.byteLength; at++) hash = wrap(rotate(hash ^ wrap(BigInt(rest.getUint8(at)) * P5), 11n) * P1);
    hash = wrap((hash ^ (hash >> 33n)) * P2);
    hash = wrap((hash ^ (hash >> 29n)) * P3);
    return Number(BigInt.asUintN(32, hash ^ (hash >> 32n)));
  }
}

/** `round`, spelled out: V8 keeps bigints in registers only where it sees each one cut to 64 bits. */
function mix(lanes: BigUint64Array, words: BigUint64Array): void {
  for (let at = 0; at < words.length; at++) {
    const sum = BigInt.asUintN(64, lanes[at & 3] + BigInt.asUintN(64, words[at] * 0xc2b2ae3d27d4eb4fn));
    const rotated = BigInt.asUintN(64, sum << 31n) | BigInt.asUintN(64, sum >> 33n);
    lanes[at & 3] = BigInt.asUintN(64, rotated * 0x9e3779b185ebca87n);
  }
}
