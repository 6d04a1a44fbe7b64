import { viewOf } from '../../../codec/bytes.js';
import { valueIn } from '../../../columns/batch-rows.js';
import type { Column, StringColumn } from '../../../columns/column.js';
import type { LeafType } from '../../../schema/stored-type.js';
import { misfit, storedString } from '../../../schema/stored-values.js';
import { columnType } from './column-types.js';
import { doubled, type LeafBuffer, type LeafValues, Presence } from './field-buffer.js';

/** The most bytes in a dictionary, and about the most in a page. */
const PAGE_BYTES = 2 ** 20;
const MAX_DICTIONARY = 2 ** 15;
/** Up to this length, a loop here is quicker than a call into the runtime. */
const SHORT = 48;
/** Strings are copied, hashed and compared four bytes at a time, which may pass their end. */
const SLACK = 8;
/** The library cuts a bound to 64 bytes, and needs to see a character more. The footer's bounds are held to the end. */
const BOUND_BYTES = 68;

const encoder = new TextEncoder();

/**
 * A field of strings, held as entries in the plain encoding: each behind its length. Equal strings share an entry
 * until there are too many for a dictionary.
 */
export class StringBuffer implements LeafBuffer {
  bytes = 0;
  private readonly presence: Presence;
  private readonly label: string;
  private data: Uint8Array = new Uint8Array(256);
  private view: DataView = viewOf(this.data);
  /** Where each entry starts, and where the next will. */
  private starts: Int32Array = new Int32Array(32);
  private entries = 0;
  /** The entry of each value. */
  private codes: Int32Array = new Int32Array(32);
  private count = 0;
  /** A hash table of entries, counted from 1. */
  private slots = new Uint16Array(64);
  private sharing = true;
  /** For a column with codes: the entry here of each of its own, or -1. */
  private known = new Int32Array(0);
  private knownHolds = false;

  constructor(
    private readonly name: string,
    private readonly type: LeafType,
  ) {
    this.presence = new Presence(name, type.required);
    this.label = columnType(type).label;
  }

  add(value: unknown): void {
    if (value === null || value === undefined) this.presence.addNull(this.count);
    else if (typeof value === 'string') this.addCode(this.closeEntry(this.writeText(value)));
    else throw misfit(this.name, value, this.label);
  }

  addBytes(bytes: Uint8Array): void {
    const at = this.reserve(bytes.length);
    this.data.set(bytes, at);
    this.addCode(this.closeEntry(bytes.length));
  }

  addColumn(column: Column, start: number, end: number): void {
    if (column.type !== 'string') for (let i = start; i < end; i++) this.add(valueIn(column, i));
    else if (column.codes) this.addCoded(column, column.codes, start, end);
    else {
      const { nulls, bytes, offsets } = column;
      const source = viewOf(bytes);
      for (let i = start; i < end; i++) {
        if (nulls?.[i]) this.presence.addNull(this.count);
        else this.addCode(this.closeEntry(this.writeBytes(bytes, source, offsets[i], offsets[i + 1])));
      }
    }
  }

  drain(): LeafValues {
    const { count, entries, data, starts } = this;
    const codes = this.codes.subarray(0, count);
    const [min, max] = this.bounds();
    const repeats = this.sharing && entries > 0 && entries <= count / 2;
    this.count = 0;
    this.entries = 0;
    this.bytes = 0;
    this.sharing = true;
    this.knownHolds = false;
    this.slots.fill(0);
    return {
      ...this.presence.drain(count),
      count,
      min,
      max,
      dictionary: repeats ? { size: entries, plain: data.subarray(0, starts[entries]), codes } : undefined,
      pageEnd(start) {
        let end = start;
        for (let bytes = 0; end < count && bytes < PAGE_BYTES; end++)
          bytes += starts[codes[end] + 1] - starts[codes[end]];
        return end;
      },
      plain: (start, end) => gather(data, starts, codes.subarray(start, end)),
    };
  }

  private addCoded({ nulls, bytes, offsets }: StringColumn, codes: Int32Array, start: number, end: number): void {
    if (start === 0 || !this.knownHolds) {
      if (this.known.length < offsets.length) this.known = new Int32Array(offsets.length);
      this.known.fill(-1, 0, offsets.length);
      this.knownHolds = true;
    }
    const { known } = this;
    const source = viewOf(bytes);
    for (let i = start; i < end; i++) {
      if (nulls?.[i]) {
        this.presence.addNull(this.count);
        continue;
      }
      const code = codes[i];
      if (known[code] < 0)
        known[code] = this.closeEntry(this.writeBytes(bytes, source, offsets[code], offsets[code + 1]));
      this.addCode(known[code]);
    }
  }

  private addCode(entry: number): void {
    if (this.count === this.codes.length) this.codes = doubled(this.codes);
    this.codes[this.count++] = entry;
    this.bytes += this.starts[entry + 1] - this.starts[entry] - 4;
  }

  /** Makes room for the next entry, and says where its bytes go. */
  private reserve(length: number): number {
    const at = this.starts[this.entries] + 4;
    if (at + length + SLACK > this.data.length) {
      const data = new Uint8Array(Math.max(at + length + SLACK, this.data.length * 2));
      data.set(this.data);
      this.data = data;
      this.view = viewOf(data);
    }
    return at;
  }

  // The next two write the bytes of the next entry, and give their length.

  private writeText(text: string): number {
    const { length } = text;
    const at = this.reserve(length);
    if (length <= SHORT) {
      const { data } = this;
      let seen = 0;
      for (let i = 0; i < length; i++) {
        const unit = text.charCodeAt(i);
        data[at + i] = unit;
        seen |= unit;
      }
      if (seen < 128) return length;
    } else if (encoder.encodeInto(text, this.data.subarray(at, at + length)).read === length) return length;
    if (storedString(text) === undefined) throw misfit(this.name, text, this.label);
    this.reserve(length * 3);
    return encoder.encodeInto(text, this.data.subarray(at)).written;
  }

  private writeBytes(bytes: Uint8Array, source: DataView, start: number, end: number): number {
    const length = end - start;
    const at = this.reserve(length);
    const { view } = this;
    if (length > 2 * SHORT || end + 4 > bytes.length) this.data.set(bytes.subarray(start, end), at);
    else for (let i = 0; i < length; i += 4) view.setInt32(at + i, source.getInt32(start + i, true), true);
    return length;
  }

  /** Gives the entry for the bytes just written: an earlier one that is equal, or else a new one. */
  private closeEntry(length: number): number {
    const { view, entries } = this;
    const start = this.starts[entries];
    view.setInt32(start, length, true);
    if (this.sharing) {
      const slot = this.slotOf(start);
      if (this.slots[slot] !== 0) return this.slots[slot] - 1;
      this.slots[slot] = entries + 1;
    }
    if (entries + 1 === this.starts.length) this.starts = doubled(this.starts);
    this.starts[++this.entries] = start + 4 + length;
    if (this.sharing) this.makeSlots();
    return entries;
  }

  /** Keeps half of the table empty, or gives the dictionary up. */
  private makeSlots(): void {
    const { entries, starts } = this;
    if (entries >= MAX_DICTIONARY || starts[entries] > PAGE_BYTES) this.sharing = false;
    else if (entries * 2 > this.slots.length) {
      this.slots = new Uint16Array(this.slots.length * 4);
      for (let entry = 0; entry < entries; entry++) this.slots[this.slotOf(starts[entry])] = entry + 1;
    }
  }

  /** The slot of the entry that equals the one at `start`, or else the empty one for it. Lengths are compared too. */
  private slotOf(start: number): number {
    const { view, slots, starts } = this;
    const length = view.getInt32(start, true);
    const whole = 4 + (length & ~3);
    const tailMask = (1 << (8 * (length & 3))) - 1;
    const tail = view.getInt32(start + whole, true) & tailMask;
    let hash = Math.imul(tail, 0x85ebca6b);
    for (let i = 0; i < whole; i += 4)
      hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(start + i, true), 0x9e3779b1);
    const mask = slots.length - 1;
    for (let slot = (Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 15) & mask; ; slot = (slot + 1) & mask) {
      if (slots[slot] === 0) return slot;
      const other = starts[slots[slot] - 1];
      let i = 0;
      while (i < whole && view.getInt32(other + i, true) === view.getInt32(start + i, true)) i += 4;
      if (i === whole && (view.getInt32(other + i, true) & tailMask) === tail) return slot;
    }
  }

  /** Copies of the least and the greatest entry, in the order of their bytes. */
  private bounds(): Uint8Array[] {
    const { data, starts, entries } = this;
    let least = 0;
    let most = 0;
    for (let entry = 1; entry < entries; entry++) {
      if (isBefore(data, starts, entry, least)) least = entry;
      else if (isBefore(data, starts, most, entry)) most = entry;
    }
    // Part of a document is no document.
    if (entries === 0 || this.type.exact === 'json' || this.type.exact === 'bson') return [];
    const [min, max] = [least, most].map((entry) => data.subarray(starts[entry] + 4, starts[entry + 1]));
    // A greatest value that starts with the highest bytes or characters has no shorter bound.
    if (max.length > BOUND_BYTES && max[0] >= 0xf4) return [];
    return [min.slice(0, BOUND_BYTES), max.slice(0, BOUND_BYTES)];
  }
}

function isBefore(data: Uint8Array, starts: Int32Array, a: number, b: number): boolean {
  const aEnd = starts[a + 1];
  const bEnd = starts[b + 1];
  let i = starts[a] + 4;
  let j = starts[b] + 4;
  for (; i < aEnd && j < bEnd; i++, j++) if (data[i] !== data[j]) return data[i] < data[j];
  return j < bEnd;
}

/** The entries with these codes, end to end. Those that follow one another are copied at once. */
function gather(data: Uint8Array, starts: Int32Array, codes: Int32Array): Uint8Array {
  let inOrder = 1;
  while (inOrder < codes.length && codes[inOrder] === codes[0] + inOrder) inOrder++;
  if (inOrder === codes.length) return data.subarray(starts[codes[0]], starts[codes[0] + inOrder]);
  let length = 0;
  for (let i = 0; i < codes.length; i++) length += starts[codes[i] + 1] - starts[codes[i]];
  const page = new Uint8Array(length);
  for (let i = 0, at = 0; i < codes.length; ) {
    const from = starts[codes[i++]];
    while (i < codes.length && codes[i] === codes[i - 1] + 1) i++;
    const to = starts[codes[i - 1] + 1];
    if (to - from > SHORT) page.set(data.subarray(from, to), at);
    else for (let k = from; k < to; k++) page[at + k - from] = data[k];
    at += to - from;
  }
  return page;
}
