import { interned } from '../codec/interned.js';
import { nativeText, readUtf8 } from '../codec/strings.js';

/** A string that is cut from a piece pins all of it, so pieces are small. */
const PIECE_BYTES = 8192;
const MAX_INTERNED = 256;

/** Reads strings in rising order. Decoding many at once and cutting them apart is several times quicker than each alone. */
export class Texts {
  private piece = '';
  /** The entries in the piece, and where each starts in it. */
  private first = 0;
  private end = 0;
  private starts = new Int32Array(0);
  private readonly native: Buffer | null;

  constructor(
    readonly bytes: Uint8Array,
    readonly offsets: Int32Array,
  ) {
    this.native = nativeText(bytes);
  }

  at(entry: number): string {
    if (entry >= this.end || entry < this.first) this.decodeFrom(entry);
    const index = entry - this.first;
    return this.piece.slice(this.starts[index], this.starts[index + 1]);
  }

  /** All entries. A few are made into property names, which V8 compares with a literal by address. */
  all(): string[] {
    const count = this.offsets.length - 1;
    const texts: string[] = [];
    for (let entry = 0; entry < count; entry++) texts.push(this.at(entry));
    return count > MAX_INTERNED ? texts : texts.map(interned);
  }

  private decodeFrom(first: number): void {
    const { bytes, offsets } = this;
    const from = offsets[first];
    let end = first + 1;
    while (end + 1 < offsets.length && offsets[end + 1] - from <= PIECE_BYTES) end++;
    const to = offsets[end];
    this.piece = this.native?.toString('utf8', from, to) ?? readUtf8(bytes, from, to);
    this.first = first;
    this.end = end;
    if (this.starts.length <= end - first) this.starts = new Int32Array(2 * (end - first));
    const { starts } = this;
    if (this.piece.length === to - from) {
      for (let entry = first; entry <= end; entry++) starts[entry - first] = offsets[entry] - from;
      return;
    }
    for (let entry = first, units = 0; entry < end; entry++) {
      // A character's first byte says how many UTF-16 units it takes.
      for (let at = offsets[entry]; at < offsets[entry + 1]; at++) {
        if ((bytes[at] & 0xc0) !== 0x80) units += bytes[at] >= 0xf0 ? 2 : 1;
      }
      starts[entry + 1 - first] = units;
    }
  }
}
