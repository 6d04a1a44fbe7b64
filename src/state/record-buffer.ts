import { ByteWriter, viewOf } from '../codec/bytes.js';
import type { Class } from '../codec/classes.js';
import { Encoder } from '../codec/encoder.js';
import type { KeyBuffer } from '../codec/key-buffer.js';
import { writeNumber } from '../codec/primitives.js';
import { Tag } from '../codec/tags.js';
import { MillraceError } from '../errors.js';
import { Form, Mark, Part, type RecordReader } from './record.js';
import { giveBuffer, takeBuffer } from './spare-buffers.js';

/** Objects that serve as dictionaries give each batch shapes of its own. Past these limits, values are encoded anew. */
const MAX_TABLES = 16;
const MAX_TABLE_TEXT = 32 * 1024;
const MAX_KEY_WORDS = 2 ** (32 - Form.SizeShift) - 1;
/** A call into the runtime costs as much as copying this much by hand. */
const NATIVE_COPY = 256;
/** A buffer that passes this takes its full capacity at once. */
const SMALL_BYTES = 60 * 1024;

export type Key = Pick<KeyBuffer, 'words' | 'size' | 'fullSize' | 'hash'>;

/** For records that are ordered by their slots alone. */
export const NO_KEY: Key = { words: new Int32Array(0), size: 0, fullSize: 0, hash: 0 };

/** Records, one after another. Each is `begin`, any number of values and `end`, or else a `mark` or a `copy`. */
export class RecordBuffer {
  readonly out = new ByteWriter(1024);
  count = 0;
  private encoder: Encoder;
  /** The tables that came with copied records. They are numbered from 1, after the encoder's own. */
  private adopted: string[] = [];
  private start = 0;
  private lastText: string | undefined = undefined;
  private lastNumber = -1;

  /** It grows past `capacity` if it must. */
  constructor(
    readonly classes: readonly Class[],
    private readonly capacity: number,
  ) {
    this.encoder = new Encoder(classes);
  }

  get size(): number {
    return this.out.pos;
  }

  tables(): string[] {
    return [JSON.stringify(this.encoder.shapes()), ...this.adopted];
  }

  /** Points `reader` at the records so far, until the next is added. */
  show<Reader extends RecordReader>(reader: Reader): Reader {
    return reader.use(this.out.bytes, this.tables());
  }

  begin(slot: number, { words, size, fullSize, hash }: Key, table = 0): void {
    if (size > MAX_KEY_WORDS) throw new MillraceError('LIMIT_EXCEEDED', 'A key of a stream takes more than 32 MB.');
    const { out } = this;
    out.ensure(Part.Key + 4 + fullSize * 4);
    const { view, pos } = out;
    view.setFloat64(pos, slot + 0, true);
    view.setInt32(pos + Part.Hash, hash, true);
    view.setInt32(pos + Part.Form, (size << Form.SizeShift) | (fullSize > size ? Form.Restores : 0) | table, true);
    let at = pos + Part.Key;
    for (let i = 0; i < fullSize; i++, at += 4) {
      if (i === size) {
        view.setInt32(at, fullSize - size, true);
        at += 4;
      }
      view.setInt32(at, words[i], true);
    }
    this.start = pos;
    out.pos = at;
  }

  number(value: number): void {
    writeNumber(this.out, value);
  }

  value(value: unknown): void {
    this.encoder.write(this.out, value);
  }

  /** As `value`, and an object that it holds twice is one object again when read. */
  graph(value: unknown): void {
    if (isFlat(value)) this.encoder.write(this.out, value);
    else this.encoder.writeGraph(this.out, value);
  }

  /** Gives the record's length. */
  end(): number {
    const { out, start } = this;
    const length = out.pos - start;
    out.ensure(4);
    out.view.setInt32(start + Part.Length, length, true);
    out.view.setInt32(out.pos, 0, true);
    out.pos = (out.pos + 3) & ~3;
    this.added();
    return length;
  }

  mark(slot: number, key: Key, mark: Mark): void {
    this.begin(slot, key, mark);
    this.end();
  }

  /** The same record, perhaps in another slot. */
  copy(record: RecordReader, slot = record.slot): void {
    const { table, at } = record;
    const number = table >= Mark.Timer ? table : this.numberOf(record.tables[table]);
    const { out } = this;
    const start = out.pos;
    const length = number < 0 ? record.valueAt - at : (record.length + 3) & ~3;
    out.ensure(length);
    const { view } = out;
    if (length >= NATIVE_COPY) out.bytes.set(record.bytes.subarray(at, at + length), start);
    else
      for (let i = 8, from = record.view; i < length; i += 4)
        view.setInt32(start + i, from.getInt32(at + i, true), true);
    view.setFloat64(start, slot, true);
    view.setUint8(start + Part.Form, Math.max(number, 0));
    out.pos = start + length;
    if (number < 0) this.encodeAgain(record, start);
    else this.added();
  }

  clear(): void {
    this.out.pos = this.count = 0;
    this.encoder = new Encoder(this.classes);
    this.adopted = [];
    this.lastText = undefined;
  }

  /** Gives its memory back. What was shown of it must not be read again. */
  close(): void {
    giveBuffer(this.out.bytes, this.capacity);
    this.moveTo(new Uint8Array(0));
  }

  private added(): void {
    const { out, capacity } = this;
    this.count++;
    if (out.pos <= SMALL_BYTES || out.bytes.length >= capacity) return;
    const large = takeBuffer(capacity);
    large.set(out.bytes.subarray(0, out.pos));
    this.moveTo(large);
  }

  private moveTo(bytes: Uint8Array): void {
    this.out.bytes = bytes;
    this.out.view = viewOf(bytes);
  }

  /** -1 if there is no room for it. */
  private numberOf(text: string): number {
    if (text === this.lastText) return this.lastNumber;
    const { adopted } = this;
    const known = adopted.indexOf(text);
    const fits = () =>
      adopted.length < MAX_TABLES && adopted.reduce((sum, each) => sum + each.length, text.length) <= MAX_TABLE_TEXT;
    this.lastText = text;
    this.lastNumber = known >= 0 ? known + 1 : fits() ? adopted.push(text) : -1;
    return this.lastNumber;
  }

  private encodeAgain(record: RecordReader, start: number): void {
    this.start = start;
    for (const values = record.values(), end = record.at + record.length; values.pos < end; ) {
      if (values.bytes[values.pos] === Tag.Graph) this.graph(values.read());
      else this.value(values.read());
    }
    this.end();
  }
}

/** Whether it plainly holds no object. */
export function isFlat(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return true;
  if (Object.getPrototypeOf(value) !== Object.prototype) return false;
  for (const name in value) {
    const field = (value as Record<string, unknown>)[name];
    if (typeof field === 'object' && field !== null) return false;
  }
  return true;
}
