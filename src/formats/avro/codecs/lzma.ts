import type { BoundedOutput } from './bounded-output.js';

// Where each kind of probability starts. A length has two choices, then trees for short, middling and long ones.
const LENGTH_SIZE = 2 + 128 + 128 + 256;
const IS_MATCH = 0;
const IS_REPEAT = IS_MATCH + 192;
const IS_OLDER = IS_REPEAT + 12;
const IS_LONG = IS_OLDER + 36;
const SLOTS = IS_LONG + 192;
const NEAR = SLOTS + 256;
const ALIGNED = NEAR + 128;
const MATCH_LENGTH = ALIGNED + 16;
const REPEAT_LENGTH = MATCH_LENGTH + LENGTH_SIZE;
const LITERALS = REPEAT_LENGTH + LENGTH_SIZE;
/** From this state on, the last thing read was no literal. */
const AFTER_MATCH = 7;

function invalid(): never {
  throw new Error('a block is not valid xz');
}

/** Unpacks the chunks of LZMA in an xz block. The output is its dictionary. */
export class Lzma {
  /** Where in the output the dictionary was last emptied. */
  start = 0;
  private readonly chances = new Uint16Array(LITERALS + 0x300 * 16);
  private readonly distances = [0, 0, 0, 0];
  private contextBits = -1;
  private literalMask = 0;
  private placeMask = 0;
  private state = 0;
  private input: Uint8Array = new Uint8Array(0);
  private offset = 0;
  private range = 0;
  private code = 0;

  constructor(private readonly output: BoundedOutput) {}

  reset(properties: number | undefined): void {
    if (properties !== undefined) {
      const literalBits = Math.floor(properties / 9) % 5;
      this.contextBits = properties % 9;
      if (properties >= 225 || this.contextBits + literalBits > 4) invalid();
      this.literalMask = (1 << literalBits) - 1;
      this.placeMask = (1 << Math.floor(properties / 45)) - 1;
    }
    this.chances.fill(1024);
    this.distances.fill(0);
    this.state = 0;
  }

  /** The output must have room for `length` more bytes. */
  unpack(input: Uint8Array, length: number): void {
    const { output, distances } = this;
    const { bytes } = output;
    if (this.contextBits < 0) invalid();
    [this.input, this.offset, this.range, this.code] = [input, 1, 0xffffffff, 0];
    for (let k = 0; k < 4; k++) this.code = this.code * 256 + (input[this.offset++] ?? invalid());
    for (const end = output.length + length; output.length < end; ) {
      const place = (output.length - this.start) & this.placeMask;
      if (!this.bit(IS_MATCH + this.state * 16 + place)) {
        const literal = this.literal();
        bytes[output.length++] = literal;
        continue;
      }
      const stop = output.length + this.match(place);
      if (stop > end || distances[0] >= output.length - this.start) invalid();
      for (; output.length < stop; output.length++) bytes[output.length] = bytes[output.length - distances[0] - 1];
    }
  }

  private literal(): number {
    const { bytes, length } = this.output;
    const { state, contextBits } = this;
    const before = length > this.start ? bytes[length - 1] : 0;
    const context = (((length - this.start) & this.literalMask) << contextBits) + (before >> (8 - contextBits));
    const base = LITERALS + 0x300 * context;
    let symbol = 1;
    // After a match, the byte that would have gone on with it predicts this one until they differ.
    for (
      let other = bytes[length - this.distances[0] - 1], same = state >= AFTER_MATCH;
      same && symbol < 256;
      other <<= 1
    ) {
      const expected = (other >> 7) & 1;
      symbol = symbol * 2 + this.bit(base + (1 + expected) * 256 + symbol);
      same = (symbol & 1) === expected;
    }
    while (symbol < 256) symbol = symbol * 2 + this.bit(base + symbol);
    this.state = state < 4 ? 0 : state - (state < 10 ? 3 : 6);
    return symbol - 256;
  }

  /** Gives the length of a match, and puts its distance first. */
  private match(place: number): number {
    const { state, distances } = this;
    const afterLiteral = state < AFTER_MATCH;
    if (!this.bit(IS_REPEAT + state)) {
      const length = this.length(MATCH_LENGTH, place);
      distances.copyWithin(1, 0, 3);
      distances[0] = this.distance(length);
      this.state = afterLiteral ? 7 : 10;
      return length;
    }
    let age = 0;
    while (age < 3 && this.bit(IS_OLDER + age * 12 + state)) age++;
    if (age === 0 && !this.bit(IS_LONG + state * 16 + place)) {
      this.state = afterLiteral ? 9 : 11;
      return 1;
    }
    const distance = distances[age];
    distances.copyWithin(1, 0, age);
    distances[0] = distance;
    this.state = afterLiteral ? 8 : 11;
    return this.length(REPEAT_LENGTH, place);
  }

  private length(base: number, place: number): number {
    if (!this.bit(base)) return 2 + this.tree(base + 2 + place * 8, 3);
    return this.bit(base + 1) ? 18 + this.tree(base + 258, 8) : 10 + this.tree(base + 130 + place * 8, 3);
  }

  private distance(length: number): number {
    const slot = this.tree(SLOTS + Math.min(length - 2, 3) * 64, 6);
    if (slot < 4) return slot;
    const bits = (slot >> 1) - 1;
    const least = (2 | (slot & 1)) * 2 ** bits;
    if (slot < 14) return least + this.reversed(NEAR + least - slot, bits);
    let middle = 0;
    for (let k = 4; k < bits; k++) {
      this.range >>>= 1;
      const bit = this.code >= this.range ? 1 : 0;
      this.code -= bit * this.range;
      middle = middle * 2 + bit;
      this.refill();
    }
    return least + middle * 16 + this.reversed(ALIGNED, 4);
  }

  private tree(base: number, bits: number): number {
    let symbol = 1;
    for (let k = 0; k < bits; k++) symbol = symbol * 2 + this.bit(base + symbol);
    return symbol - (1 << bits);
  }

  /** As `tree`, with the lowest bit first. */
  private reversed(base: number, bits: number): number {
    const symbol = this.tree(base, bits);
    let value = 0;
    for (let k = 0; k < bits; k++) value = value * 2 + ((symbol >> k) & 1);
    return value;
  }

  private bit(at: number): number {
    const chance = this.chances[at];
    const bound = (this.range >>> 11) * chance;
    const bit = this.code >= bound ? 1 : 0;
    this.range = bit ? this.range - bound : bound;
    this.code -= bit * bound;
    this.chances[at] = bit ? chance - (chance >> 5) : chance + ((2048 - chance) >> 5);
    this.refill();
    return bit;
  }

  private refill(): void {
    if (this.range >= 2 ** 24) return;
    this.range *= 256;
    this.code = this.code * 256 + (this.input[this.offset++] ?? invalid());
  }
}
