// State, the rows on their way to it and the rows that come of it are all sorted records. docs/checkpoints.md gives the bytes.

import { viewOf } from '../codec/bytes.js';
import type { Class } from '../codec/classes.js';
import { Decoder } from '../codec/decoder.js';
import type { KeyBuffer } from '../codec/key-buffer.js';
import type { Shapes } from '../codec/shapes.js';
import type { Position } from './manifest.js';

/** Where a record's parts are. Its slot comes first. */
export enum Part {
  Hash = 8,
  /** Of the whole record, before it is padded to a multiple of four. */
  Length = 12,
  /** The key's words, a bit that says whether restoring words follow, and a byte for the table or a `Mark`. */
  Form = 16,
  Key = 20,
}

export enum Form {
  Table = 0xff,
  Restores = 0x100,
  SizeShift = 9,
}

/** Records with no value. */
export enum Mark {
  /** Asks for a visit to its key. */
  Timer = 254,
  /** Hides the older records of its slot and key. */
  Removed = 255,
}

/** The slot of state that belongs to a key alone, and to no window. It comes before all others. */
export const TIMELESS = -Number.MAX_VALUE;

const NOTHING = new Uint8Array(0);

export function endOfRecord(view: DataView, at: number): number {
  return at + ((view.getInt32(at + Part.Length, true) + 3) & ~3);
}

export function isSamePosition(view: DataView, a: number, b: number): boolean {
  return (
    view.getInt32(a + Part.Hash, true) === view.getInt32(b + Part.Hash, true) &&
    view.getFloat64(a, true) === view.getFloat64(b, true)
  );
}

/** No key is a prefix of another, so the size of one serves for both. */
export function compareKeys(a: DataView, aAt: number, b: DataView, bAt: number): number {
  const end = Part.Key + (a.getUint32(aAt + Part.Form, true) >>> Form.SizeShift) * 4;
  for (let at: number = Part.Key; at < end; at += 4) {
    const left = a.getInt32(aAt + at, true);
    const right = b.getInt32(bAt + at, true);
    if (left !== right) return left < right ? -1 : 1;
  }
  return 0;
}

/** Looks at one record at a time. */
export class RecordReader {
  bytes: Uint8Array = NOTHING;
  view: DataView = viewOf(NOTHING);
  /** The shapes of the values, each list as JSON. */
  tables: readonly string[] = [];
  at = 0;
  slot = TIMELESS;
  hash = 2 ** 32;
  private decoders: (Decoder | undefined)[] = [];

  constructor(private readonly classes: readonly Class[]) {}

  use(bytes: Uint8Array, tables: readonly string[]): this {
    if (tables !== this.tables) this.decoders = [];
    this.bytes = bytes;
    this.view = viewOf(bytes);
    this.tables = tables;
    for (const decoder of this.decoders) decoder?.reset(bytes);
    return this;
  }

  moveTo(at: number): void {
    this.at = at;
    this.slot = this.view.getFloat64(at, true);
    this.hash = this.view.getUint32(at + Part.Hash, true);
  }

  /** The number of its value's table, or a `Mark`. */
  get table(): number {
    return this.view.getUint8(this.at + Part.Form);
  }

  get length(): number {
    return this.view.getInt32(this.at + Part.Length, true);
  }

  get position(): Position {
    return [this.slot, this.hash];
  }

  get valueAt(): number {
    const form = this.view.getUint32(this.at + Part.Form, true);
    const end = this.at + Part.Key + (form >>> Form.SizeShift) * 4;
    return form & Form.Restores ? end + 4 + this.view.getInt32(end, true) * 4 : end;
  }

  isBefore(slot: number, hash: number): boolean {
    return this.slot < slot || (this.slot === slot && this.hash < hash);
  }

  compare(other: RecordReader): number {
    if (this.slot !== other.slot) return this.slot < other.slot ? -1 : 1;
    if (this.hash !== other.hash) return this.hash < other.hash ? -1 : 1;
    return compareKeys(this.view, this.at, other.view, other.at);
  }

  hasKey({ words, size, hash }: KeyBuffer): boolean {
    if (this.hash !== hash >>> 0) return false;
    for (let i = 0; i < size; i++) if (this.view.getInt32(this.at + Part.Key + i * 4, true) !== words[i]) return false;
    return true;
  }

  loadKey(key: KeyBuffer): void {
    const { view } = this;
    const form = view.getUint32(this.at + Part.Form, true);
    const size = form >>> Form.SizeShift;
    const start = this.at + Part.Key;
    const fullSize = form & Form.Restores ? size + view.getInt32(start + size * 4, true) : size;
    if (fullSize > key.words.length) key.words = new Int32Array(fullSize * 2);
    const { words } = key;
    for (let i = 0; i < size; i++) words[i] = view.getInt32(start + i * 4, true);
    for (let i = size; i < fullSize; i++) words[i] = view.getInt32(start + 4 + i * 4, true);
    key.size = size;
    key.fullSize = fullSize;
    key.hash = this.hash | 0;
  }

  /** A decoder at the first of the record's values. */
  values(): Decoder {
    const decoder = this.decoders[this.table] ?? this.newDecoder();
    decoder.pos = this.valueAt;
    return decoder;
  }

  private newDecoder(): Decoder {
    const decoder = new Decoder(JSON.parse(this.tables[this.table]) as Shapes, this.classes);
    decoder.reset(this.bytes);
    this.decoders[this.table] = decoder;
    return decoder;
  }
}
