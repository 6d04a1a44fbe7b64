import { MillraceError } from '../../errors.js';
import type { ByteSink } from '../../io/bytes.js';
import type { Fragment } from '../format.js';
import { quoted } from './bad-rows.js';
import { NUMBER_BYTES, prepareDigits, putNumber } from './digits.js';

const FLUSH_BYTES = 256 << 10;
/** From this length on, a call into the native encoder is cheaper than a loop. */
const NATIVE_LENGTH = 48;
const LONE_SURROGATE = /\p{Surrogate}/u;

/** UTF-8 being written. Values go straight to bytes, as joining strings and encoding them costs several times more. */
export class TextOutput {
  bytes: Uint8Array = new Uint8Array(FLUSH_BYTES / 8);
  view = new DataView(this.bytes.buffer);
  at = 0;
  readonly #encoder = new TextEncoder();

  constructor() {
    prepareDigits();
  }

  /** Makes room for `size` more bytes. */
  reserve(size: number): Uint8Array {
    if (this.at + size > this.bytes.length) this.#grow(size);
    return this.bytes;
  }

  byte(byte: number): void {
    this.reserve(1)[this.at++] = byte;
  }

  /**
   * Writes `text` and returns true, unless it has a lone surrogate or an ASCII character that is marked in `refused`.
   * Then it writes nothing.
   */
  plainText(text: string, refused: Uint8Array): boolean {
    const { length } = text;
    const bytes = this.reserve(length * 3);
    const { at } = this;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      if (code >= 0x80) return this.#wideText(text, refused);
      if (refused[code] !== 0) return false;
      bytes[at + index] = code;
    }
    this.at = at + length;
    return true;
  }

  /** Apart from the ASCII loop, which stays small enough to be inlined. */
  #wideText(text: string, refused: Uint8Array): boolean {
    const { length } = text;
    const { bytes } = this;
    let { at } = this;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      if (code < 0x80) {
        if (refused[code] !== 0) return false;
        bytes[at++] = code;
        continue;
      }
      if (code < 0x800) {
        bytes[at++] = 0xc0 | (code >> 6);
      } else if ((code & 0xf800) !== 0xd800) {
        bytes[at++] = 0xe0 | (code >> 12);
        bytes[at++] = 0x80 | ((code >> 6) & 63);
      } else {
        const point = text.codePointAt(index++) as number;
        if (point === code) return false;
        bytes[at++] = 0xf0 | (point >> 18);
        bytes[at++] = 0x80 | ((point >> 12) & 63);
        bytes[at++] = 0x80 | ((point >> 6) & 63);
        bytes[at++] = 0x80 | (point & 63);
        continue;
      }
      bytes[at++] = 0x80 | (code & 63);
    }
    this.at = at;
    return true;
  }

  text(text: string): void {
    if (text.length < NATIVE_LENGTH && this.plainText(text, NOTHING)) return;
    const { written } = this.#encoder.encodeInto(text, this.reserve(text.length * 3).subarray(this.at));
    if (written !== text.length && LONE_SURROGATE.test(text)) {
      const message = `${quoted(text)} holds half of a surrogate pair, which UTF-8 cannot store. Use toWellFormed(), or save it as JSON.`;
      throw new MillraceError('NOT_SERIALIZABLE', message);
    }
    this.at += written;
  }

  /** The same digits as `String(value)`. */
  number(value: number): void {
    this.reserve(NUMBER_BYTES);
    const end = putNumber(this.view, this.at, value);
    if (end < 0) this.text(String(value));
    else this.at = end;
  }

  /** Writes every row, and passes the bytes on to `sink` as they fill up. */
  async writeRows(
    batches: AsyncIterable<readonly unknown[]>,
    sink: ByteSink,
    write: (row: unknown) => void,
  ): Promise<void> {
    for await (const batch of batches) {
      for (let next = 0; next < batch.length; ) {
        next = this.#fill(batch, next, write);
        if (this.at >= FLUSH_BYTES) await this.flush(sink);
      }
    }
    await this.flush(sink);
  }

  async flush(sink: ByteSink): Promise<void> {
    if (this.at > 0) await sink.write(this.bytes.subarray(0, this.at));
    this.at = 0;
  }

  #fill(batch: readonly unknown[], start: number, write: (row: unknown) => void): number {
    let next = start;
    while (next < batch.length && this.at < FLUSH_BYTES) write(batch[next++]);
    return next;
  }

  #grow(size: number): void {
    const larger = new Uint8Array(Math.max(this.bytes.length * 2, this.at + size));
    larger.set(this.bytes.subarray(0, this.at));
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }
}

const NOTHING = /* @__PURE__ */ new Uint8Array(128);

/** The table by which `plainText` refuses some ASCII characters. */
export function refusing(characters: string): Uint8Array {
  const table = new Uint8Array(128);
  for (const character of characters) table[character.charCodeAt(0)] = 1;
  return table;
}

/** Fragments of text need only be put end to end. */
export async function appendFragments(fragments: readonly Fragment<unknown>[], sink: ByteSink): Promise<void> {
  for (const fragment of fragments) for await (const chunk of fragment.bytes()) await sink.write(chunk);
}
