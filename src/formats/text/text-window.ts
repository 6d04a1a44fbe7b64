import type { ErrorCode, MillraceError } from '../../errors.js';
import { findInvalidUtf8, NOT_UTF8 } from '../../io/encoding.js';
import { wholeLines } from './line-ends.js';
import type { Place, TextFile } from './text-file.js';

/** Small enough to stay in the CPU cache, and for a kept substring, which pins its parent, to pin little. */
const WINDOW_BYTES = 32 << 10;
/** For the supplied line end, and zeros that stop a scanner which reads words ahead. */
const SPARE_BYTES = 16;
const LF = 10;

export interface WindowOptions {
  /** The longest record, in bytes. */
  readonly limit: number;
  /** How much to show at once, if not the usual amount. */
  readonly size?: number;
  /** What a record that passes the limit may mean. */
  readonly hint?: string;
  /** Whether a window may end between any two characters, and not only after a line. */
  readonly anywhere?: boolean;
  /** For a reader that needs no string. It sees each new window, whose `text` stays empty if it vouches for the UTF-8. */
  readonly vouch?: (bytes: Uint8Array) => boolean;
}

/** A window that moves through part of a file and shows whole lines, both as UTF-8 and as a string. */
export class TextWindow {
  readonly file: TextFile;
  /** The window is `bytes` up to `length`. A line end is supplied if the file's last line lacks one. */
  bytes: Uint8Array;
  length = 0;
  text = '';
  /** Whether the window reaches the end of the input. */
  last = false;
  options: WindowOptions;
  /** Is told of the first bytes of the window just before they leave it. */
  beforeDrop: ((used: number) => void) | undefined;

  readonly #start: number;
  readonly #chunks: AsyncGenerator<Uint8Array>;
  #unread: Uint8Array = new Uint8Array(0);
  #filled = 0;
  #passed: number;

  constructor(file: TextFile, start: number, end: number | undefined, options: WindowOptions) {
    this.file = file;
    this.options = options;
    this.#start = start;
    this.#passed = file.part?.offset ?? 0;
    this.#chunks = file.chunks(start, end);
    this.bytes = new Uint8Array(0);
  }

  /** Drops the first `used` bytes and shows the rest with more after it. False when there is no more. */
  async advance(used = this.length): Promise<boolean> {
    if (this.last) return false;
    const kept = this.length - used;
    this.#drop(used);
    // The longest record, its CRLF, and the byte that tells CR from CRLF.
    const most = this.options.limit + 3;
    do {
      if (this.#filled >= most) throw await this.errorAt(0, 'LIMIT_EXCEEDED', tooLong(this.options));
      await this.#fill(Math.min(most, Math.max(this.options.size ?? WINDOW_BYTES, 2 * this.#filled)));
      this.length = this.#findEnd();
    } while (this.length <= kept && !this.last);
    await this.#decode();
    return this.length > 0;
  }

  /** As `advance`, if that needs no waiting, and otherwise false. What it cannot show, it leaves to `advance`. */
  slide(used: number): boolean {
    const { size = WINDOW_BYTES, limit } = this.options;
    const wanted = size - (this.#filled - used);
    if (wanted < size / 2 || wanted > this.#unread.length) return false;
    if (limit < size || this.bytes.length < size + SPARE_BYTES) return false;
    this.#drop(used);
    this.#take(wanted);
    this.length = this.#findEnd();
    try {
      this.text = this.#textOf(this.bytes.subarray(0, this.length));
    } catch {
      this.length = 0;
      this.text = '';
    }
    return true;
  }

  /** Ends the window anew after its options have changed. It may then be empty. */
  async reframe(): Promise<void> {
    this.length = this.#findEnd();
    await this.#decode();
  }

  async #decode(): Promise<void> {
    const shown = this.bytes.subarray(0, this.length);
    try {
      this.text = this.#textOf(shown);
    } catch {
      throw await this.errorAt(findInvalidUtf8(shown), 'AMBIGUOUS_INPUT', NOT_UTF8);
    }
  }

  #textOf(shown: Uint8Array): string {
    return this.options.vouch?.(shown) ? '' : this.file.decode(shown);
  }

  /** Where the window's byte `offset` is in the file. */
  place(offset: number): Place {
    return { start: this.#start, offset: this.#passed + offset };
  }

  errorAt(offset: number, code: ErrorCode, problem: string): Promise<MillraceError> {
    return this.file.errorAt(this.place(offset), code, problem);
  }

  async #fill(size: number): Promise<void> {
    if (this.bytes.length < size + SPARE_BYTES) {
      const larger = new Uint8Array(size + SPARE_BYTES);
      larger.set(this.bytes.subarray(0, this.#filled));
      this.bytes = larger;
    }
    while (this.#filled < size) {
      if (this.#unread.length === 0) {
        const next = await this.#chunks.next();
        if (next.done) {
          this.last = true;
          return;
        }
        this.#unread = next.value;
      }
      this.#take(size - this.#filled);
    }
  }

  #take(most: number): void {
    const taken = this.#unread.subarray(0, most);
    this.bytes.set(taken, this.#filled);
    this.#filled += taken.length;
    this.#unread = this.#unread.subarray(taken.length);
  }

  #drop(used: number): void {
    this.beforeDrop?.(used);
    this.bytes.copyWithin(0, used, this.#filled);
    this.#filled -= used;
    this.#passed += used;
  }

  #findEnd(): number {
    const { bytes } = this;
    let end = this.#filled;
    if (this.last) {
      if (end > 0 && bytes[end - 1] !== LF) bytes[end++] = LF;
    } else if (this.options.anywhere) {
      const earliest = Math.max(0, end - 4);
      do end--;
      while (end > earliest && (bytes[end] & 0xc0) === 0x80);
    } else end = wholeLines(bytes, end);
    return end;
  }
}

export function tooLong({ limit, hint }: WindowOptions): string {
  return `a record is longer than the limit of ${limit} bytes. ${hint ? `${hint} ` : ''}To allow more, raise \`maxRecordBytes\`.`;
}
