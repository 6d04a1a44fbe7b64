import { MillraceError } from '../errors.js';

/** Positions stay 31-bit integers, which every engine can allocate and index quickly. */
const MAX_BYTES = 2 ** 31 - 1;

/** A growing buffer. Hot loops call `ensure`, write through `bytes` or `view`, and move `pos` themselves. */
export class ByteWriter {
  bytes: Uint8Array;
  view: DataView;
  pos = 0;

  constructor(capacity = 256) {
    this.bytes = new Uint8Array(new ArrayBuffer(capacity));
    this.view = new DataView(this.bytes.buffer);
  }

  /** Makes room for `extra` bytes after `pos`. This may replace `bytes` and `view`. */
  ensure(extra: number): void {
    if (this.pos + extra > this.bytes.length) this.grow(this.pos + extra);
  }

  /** Writes a non-negative safe integer, seven bits a byte, lowest first. */
  varint(n: number): void {
    this.ensure(8);
    const bytes = this.bytes;
    let rest = n;
    for (; rest > 127; rest = Math.floor(rest / 128)) bytes[this.pos++] = (rest & 127) | 128;
    bytes[this.pos++] = rest;
  }

  byte(value: number): void {
    this.ensure(1);
    this.bytes[this.pos++] = value;
  }

  append(bytes: Uint8Array): void {
    this.ensure(bytes.length);
    this.bytes.set(bytes, this.pos);
    this.pos += bytes.length;
  }

  private grow(needed: number): void {
    if (needed > MAX_BYTES) {
      throw new MillraceError('LIMIT_EXCEEDED', 'A value or block needs more than 2 GB when encoded. Split it up.');
    }
    const grown = new Uint8Array(Math.min(MAX_BYTES, Math.max(needed, this.bytes.length * 2)));
    grown.set(this.bytes);
    this.bytes = grown;
    this.view = new DataView(grown.buffer);
  }
}

export function viewOf(bytes: ArrayBufferView): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Always a plain Uint8Array, whose `slice` copies, as a Buffer's does not. */
export function bytesOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

export function damaged(reason: string, cause?: unknown): MillraceError {
  return new MillraceError('BAD_INPUT', `Encoded data is damaged: ${reason}.`, cause ? { cause } : {});
}
