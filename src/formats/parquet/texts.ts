import { interned } from '../../codec/interned.js';
import { decodeUtf8 } from '../../io/utf8.js';

/** Strings that are read in order are cut from pieces of this many bytes, which is all that one of them keeps alive. */
const PIECE = 2048;
/** A string this few entries after the last one counts as in order. */
const NEAR = 4;
/**
 * The strings of a dictionary this small are made at once, so the row loop never meets the call that would make one.
 * They are interned, so that comparing one with a literal compares two pointers.
 */
const INTERNED = 256;

/** Filled, so that V8 gives all of these one kind of array from the start. */
const missing = (count: number): string[] => new Array(count).fill(undefined);
/** Never written, so every string is missing from it. */
const NOT_KEPT = missing(1);

/** Node makes strings from a Buffer in half the time that TextDecoder takes. */
type NativeBytes = { latin1Slice?(start: number, end: number): string };

/** Valid UTF-8 strings, end to end, of which each is made only if a row needs it. */
export class Texts {
  /** A dictionary's strings that have been made. */
  readonly made: string[];
  private readonly native: NativeBytes | undefined;
  private piece = '';
  private pieceStart = 0;
  private pieceEnd = 0;
  private last = -1;

  constructor(
    readonly bytes: Uint8Array,
    readonly offsets: Int32Array,
    private readonly ascii: boolean,
    isDictionary: boolean,
  ) {
    this.made = isDictionary ? missing(offsets.length - 1) : NOT_KEPT;
    this.native = globalThis.Buffer?.from(bytes.buffer, bytes.byteOffset, bytes.length) as NativeBytes | undefined;
    if (!isDictionary || this.made.length > INTERNED) return;
    for (let entry = 0; entry < this.made.length; entry++) this.made[entry] = interned(this.make(entry));
  }

  make(entry: number): string {
    const start = this.offsets[entry];
    const end = this.offsets[entry + 1];
    const text =
      start >= this.pieceStart && end <= this.pieceEnd
        ? this.piece.substring(start - this.pieceStart, end - this.pieceStart)
        : this.decode(entry, start, end);
    this.last = entry;
    if (this.made !== NOT_KEPT) this.made[entry] = text;
    return text;
  }

  private decode(entry: number, start: number, end: number): string {
    if (!this.ascii) return decodeUtf8(this.bytes, start, end);
    if (entry < this.last || entry > this.last + NEAR || end - start > PIECE) return this.asciiText(start, end);
    this.pieceStart = start;
    this.pieceEnd = Math.min(start + PIECE, this.bytes.length);
    this.piece = this.asciiText(start, this.pieceEnd);
    return this.piece.substring(0, end - start);
  }

  private asciiText(start: number, end: number): string {
    return this.native?.latin1Slice?.(start, end) ?? decodeUtf8(this.bytes, start, end);
  }
}
