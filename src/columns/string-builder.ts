import type { StringColumn } from './column.js';
import { packNumbers } from './packed-numbers.js';
import type { Variant } from './row-group.js';
import { Entries, NumberList, type Tally, type VariantBuilder } from './value-builders.js';

/** Up to this length, copying ASCII by hand is quicker than a call into the runtime. */
const SHORT = 64;
const LONE_SURROGATE = /\p{Cs}/u;
/** If the first this many entries hardly repeat, the rest are not looked at. */
const TRIAL = 2048;
/** What an entry takes besides its text, until it is sealed. */
const ENTRY_BYTES = 8;

let encoder: TextEncoder | undefined;

/** Strings become bytes as they come, so that none pins the text that it was cut from. */
export class StringBuilder implements VariantBuilder {
  private readonly entries = new Entries();
  /** The entry of each value. Entries are in the order of their first use, and may repeat until they are sealed. */
  private readonly codes = new NumberList();

  constructor(private readonly tally: Tally) {}

  get count(): number {
    return this.codes.count;
  }

  /** False, and nothing is added, if UTF-8 cannot hold it. */
  push(text: string): boolean {
    const { entries } = this;
    const { out } = entries;
    const { length } = text;
    const start = out.pos;
    out.ensure(length * 3);
    const { bytes } = out;
    let seen = length > SHORT ? 0x80 : 0;
    for (let i = 0; i < length && seen < 0x80; i++) {
      seen = text.charCodeAt(i);
      bytes[start + i] = seen;
    }
    let written = length;
    if (seen >= 0x80) {
      encoder ??= new TextEncoder();
      written = encoder.encodeInto(text, bytes.subarray(start)).written;
      if (written !== length && LONE_SURROGATE.test(text)) return false;
    }
    out.pos = start + written;
    this.codes.push(entries.count);
    entries.end();
    this.tally.bytes += written + ENTRY_BYTES;
    return true;
  }

  /** The rows of a column from `from` up to `to`, but for its nulls. */
  append({ bytes, offsets, codes, nulls }: StringColumn, from: number, to: number): void {
    const { entries } = this;
    const before = entries.out.pos + entries.count * ENTRY_BYTES;
    if (!codes && !nulls) {
      const shift = entries.out.pos - offsets[from];
      entries.out.append(bytes.subarray(offsets[from], offsets[to]));
      for (let row = from; row < to; row++) {
        this.codes.push(entries.count);
        entries.offsets.push(offsets[row + 1] + shift);
      }
    } else {
      // One more than the entry that each of the column's became, for as many as are worth remembering.
      const copied = new Int32Array(codes ? Math.min(offsets.length, 4 * (to - from)) : 0);
      for (let row = from; row < to; row++) {
        if (nulls?.[row]) continue;
        const code = codes ? codes[row] : row;
        let entry = code < copied.length ? copied[code] : 0;
        if (entry === 0) {
          entries.copy(bytes, offsets[code], offsets[code + 1]);
          entry = entries.count;
          if (code < copied.length) copied[code] = entry;
        }
        this.codes.push(entry - 1);
      }
    }
    this.tally.bytes += entries.out.pos + entries.count * ENTRY_BYTES - before;
  }

  truncate(count: number): void {
    // Only `push` is ever undone, and its values have an entry each.
    this.entries.truncate(count === 0 ? 0 : this.entries.count - (this.count - count));
    this.codes.truncate(count);
  }

  seal(segments: Uint8Array[]): Variant {
    const { entries, count } = this;
    const distinct = new Entries();
    const renumbered = findDistinct(entries, distinct, entries.count < count ? count : count * 0.6);
    if (!renumbered) return { kind: 'string', entries: entries.seal(segments) };
    const codes = this.codes.all();
    for (let i = 0; i < count; i++) codes[i] = renumbered[codes[i]];
    return { kind: 'string', entries: distinct.seal(segments), codes: packNumbers(codes, 'whole', segments) };
  }
}

/** Copies each different entry to `distinct`, and gives their new numbers. Undefined if there are more than `most`. */
function findDistinct(entries: Entries, distinct: Entries, most: number): Int32Array | undefined {
  const { count } = entries;
  const { bytes, view } = entries.out;
  const offsets = entries.offsets.values;
  const shift = Math.clz32(count) - 1;
  // One more than the first entry with some content.
  const table = new Int32Array(2 ** (32 - shift));
  const renumbered = new Int32Array(count);
  for (let entry = 0; entry < count; entry++) {
    const start = offsets[entry] | 0;
    const end = offsets[entry + 1] | 0;
    let slot = hashOf(view, start, end) >>> shift;
    for (; table[slot] !== 0; slot = (slot + 1) & (table.length - 1)) {
      const other = offsets[table[slot] - 1] | 0;
      if (offsets[table[slot]] - other === end - start && areEqual(view, start, end, other)) break;
    }
    if (table[slot] !== 0) {
      renumbered[entry] = renumbered[table[slot] - 1];
      continue;
    }
    const found = distinct.count;
    if (found >= most || (most < count && entry === TRIAL && found > TRIAL * 0.98)) return undefined;
    table[slot] = entry + 1;
    renumbered[entry] = found;
    distinct.copy(bytes, start, end);
  }
  return renumbered;
}

function hashOf(view: DataView, start: number, end: number): number {
  let hash = end - start;
  let at = start;
  for (; at + 4 <= end; at += 4) hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(at, true), 0x9e3779b1);
  for (; at < end; at++) hash = Math.imul(hash ^ (hash >>> 15) ^ view.getUint8(at), 0x9e3779b1);
  return hash;
}

function areEqual(view: DataView, start: number, end: number, other: number): boolean {
  const gap = other - start;
  let at = start;
  for (; at + 4 <= end; at += 4) if (view.getInt32(at, true) !== view.getInt32(at + gap, true)) return false;
  for (; at < end; at++) if (view.getUint8(at) !== view.getUint8(at + gap)) return false;
  return true;
}
