// The variants that hold no other places. Values are gathered at full width, and narrowed once all are known.

import { ByteWriter } from '../codec/bytes.js';
import type { Class } from '../codec/classes.js';
import { Encoder } from '../codec/encoder.js';
import { Tag } from '../codec/tags.js';
import { packNumbers } from './packed-numbers.js';
import type { PackedBytes, Variant } from './row-group.js';

/** What the builders of one row group share. */
export interface Tally {
  readonly classes: readonly Class[];
  /** What they hold now. */
  bytes: number;
  /** `bytes` when the current row began. */
  rowStart: number;
  /** How many more places they may make. */
  places: number;
}

export interface VariantBuilder {
  readonly count: number;
  /** Keeps the first `count` values, and forgets any that was added only in part. */
  truncate(count: number): void;
  seal(segments: Uint8Array[]): Variant;
}

export class NumberList {
  values = new Float64Array(8);
  count = 0;

  push(value: number): void {
    if (this.count === this.values.length) this.makeRoom(1);
    this.values[this.count++] = value;
  }

  append(values: Float64Array | Uint8Array): void {
    this.makeRoom(values.length);
    this.values.set(values, this.count);
    this.count += values.length;
  }

  all(): Float64Array {
    return this.values.subarray(0, this.count);
  }

  truncate(count: number): void {
    this.count = count;
  }

  makeRoom(extra: number): void {
    if (this.count + extra <= this.values.length) return;
    const grown = new Float64Array(Math.max(this.count + extra, this.values.length * 2));
    grown.set(this.values);
    this.values = grown;
  }
}

/** The ends of consecutive runs, after a first 0. */
export class Offsets extends NumberList {
  constructor() {
    super();
    this.push(0);
  }

  packLengths(segments: Uint8Array[]): PackedBytes['lengths'] {
    const { values } = this;
    const lengths = values.slice(1, this.count);
    for (let i = 0; i < lengths.length; i++) lengths[i] -= values[i];
    return packNumbers(lengths, 'whole', segments);
  }
}

export class NumberBuilder extends NumberList implements VariantBuilder {
  constructor(private readonly kind: 'number' | 'boolean' | 'date') {
    super();
  }

  seal(segments: Uint8Array[]): Variant {
    const { kind } = this;
    return { kind, values: packNumbers(this.all(), kind === 'boolean' ? 'whole' : kind, segments) };
  }
}

const BIGINT = new BigInt64Array(1);
const HALVES = new Int32Array(BIGINT.buffer);

export class BigintBuilder implements VariantBuilder {
  private readonly low = new NumberList();
  private readonly high = new NumberList();

  get count(): number {
    return this.low.count;
  }

  /** It fits 64 bits. */
  push(value: bigint): void {
    BIGINT[0] = value;
    this.low.push(HALVES[0]);
    this.high.push(HALVES[1]);
  }

  truncate(count: number): void {
    this.low.truncate(count);
    this.high.truncate(count);
  }

  seal(segments: Uint8Array[]): Variant {
    const [low, high] = [this.low, this.high].map((half) => packNumbers(half.all(), 'whole', segments));
    return { kind: 'bigint', low, high };
  }
}

/** Runs of bytes. Each is written to `out`, and then ended. */
export class Entries {
  readonly out = new ByteWriter(64);
  readonly offsets = new Offsets();

  get count(): number {
    return this.offsets.count - 1;
  }

  end(): void {
    this.offsets.push(this.out.pos);
  }

  /** A run is short as a rule, and a view of it would cost more than this loop. */
  copy(from: Uint8Array, start: number, end: number): void {
    const { out } = this;
    out.ensure(end - start);
    const { bytes } = out;
    let { pos } = out;
    for (let at = start; at < end; at++) bytes[pos++] = from[at];
    out.pos = pos;
    this.end();
  }

  truncate(count: number): void {
    this.offsets.truncate(count + 1);
    this.out.pos = this.offsets.values[count];
  }

  seal(segments: Uint8Array[]): PackedBytes {
    const segment = segments.push(this.out.bytes.slice(0, this.out.pos)) - 1;
    return { segment, count: this.count, lengths: this.offsets.packLengths(segments) };
  }
}

export class EncodedBuilder implements VariantBuilder {
  private readonly entries = new Entries();
  private encoder: Encoder;

  constructor(private readonly tally: Tally) {
    this.encoder = new Encoder(tally.classes);
  }

  get count(): number {
    return this.entries.count;
  }

  /** False if the codec wrote it as a graph, since it may hold a cycle. */
  push(value: unknown): boolean {
    const { out } = this.entries;
    const start = out.pos;
    this.encoder.write(out, value);
    this.entries.end();
    this.tally.bytes += out.pos - start;
    return out.bytes[start] !== Tag.Graph;
  }

  truncate(count: number): void {
    this.entries.truncate(count);
  }

  seal(segments: Uint8Array[]): Variant {
    const shapes = this.encoder.shapes();
    this.encoder = new Encoder(this.tally.classes);
    return { kind: 'encoded', entries: this.entries.seal(segments), shapes };
  }
}
