import base64 from 'kernel:inflate';
import { type KernelMemory, loadKernel } from '../../codec/load-kernel.js';

const PAGES = 14;
const ENDED = 1;
const BAD = 2;
/** The flags of a member's header. */
const [EXTRA, NAME, COMMENT, KNOWN_FLAGS] = [4, 8, 16, 0b11101];
const TRAILER_BYTES = 8;

type Constants = Record<
  'STATE' | 'STATE_END' | 'INPUT' | 'INPUT_BYTES' | 'OUTPUT' | 'OUTPUT_BYTES' | 'HISTORY_BYTES' | 'OVERRUN_BYTES',
  number
>;

interface Kernel extends KernelMemory, Readonly<Constants> {
  inflate(inputLimit: number, outputLimit: number, floor: number): number;
  crc32(start: number, end: number, before: number): number;
}

/** How far an inflater has come. */
interface Progress {
  /** Offsets in the inflated bytes, and in the file. */
  position: number;
  offset: number;
  expects: 'header' | 'data' | 'trailer' | 'nothing';
  /** Of the member so far. */
  size: number;
  crc: number;
}

/** Plain data of about 60 KB, from which any thread can go on inflating a file. */
export interface Bookmark extends Readonly<Progress> {
  readonly state: Uint8Array;
  /** The inflated bytes just before `position`. */
  readonly history: Uint8Array;
}

/** The file is damaged, or has something rare. The platform's inflater is left to tell which. */
export class NotInflated extends Error {}

/** The kernel of the last inflater that was closed, for the next: a task may read thousands of files. */
let spare: Kernel | null | undefined;

/** Reads the members of a gzip file (RFC 1952) through kernels/inflate.ts, and checks their checksums. */
export class Inflater {
  readonly #kernel: Kernel;
  readonly #chunks: AsyncIterator<Uint8Array>;
  readonly #progress: Progress;
  #unread: Uint8Array = new Uint8Array(0);
  #exhausted = false;
  /** Addresses: the input that is not yet used, and the end of the last output. */
  #at: number;
  #end: number;
  #out: number;

  private constructor(kernel: Kernel, chunks: AsyncIterable<Uint8Array>, from: Bookmark | undefined) {
    const { bytes, STATE, STATE_END, INPUT, OUTPUT } = kernel;
    this.#kernel = kernel;
    this.#chunks = chunks[Symbol.asyncIterator]();
    this.#at = this.#end = INPUT;
    this.#out = OUTPUT;
    const { position = 0, offset = 0, expects = 'header', size = 0, crc = 0 } = from ?? {};
    this.#progress = { position, offset, expects, size, crc };
    if (!from) bytes.fill(0, STATE, STATE_END);
    else {
      bytes.set(from.state, STATE);
      bytes.set(from.history, OUTPUT - from.history.length);
    }
  }

  /** `chunks` are the file from its start, or from the bookmark's `offset`. Undefined where the kernel cannot run. */
  static open(chunks: AsyncIterable<Uint8Array>, from?: Bookmark): Inflater | undefined {
    const kernel = spare === undefined ? loadKernel<Kernel>(base64, PAGES) : spare;
    spare = kernel ? undefined : null;
    return kernel ? new Inflater(kernel, chunks, from) : undefined;
  }

  /** How many inflated bytes come before the next chunk. */
  get position(): number {
    return this.#progress.position;
  }

  /**
   * A chunk that is valid until the next call, or undefined at the end. It stops within a few hundred bytes after
   * `until`, which must be beyond `position`.
   */
  async next(until = Infinity): Promise<Uint8Array | undefined> {
    const { bytes, OUTPUT, OUTPUT_BYTES, HISTORY_BYTES, OVERRUN_BYTES } = this.#kernel;
    const progress = this.#progress;
    bytes.copyWithin(OUTPUT - HISTORY_BYTES, this.#out - HISTORY_BYTES, this.#out);
    this.#out = OUTPUT;
    const limit = OUTPUT + Math.min(OUTPUT_BYTES, until - progress.position);
    while (this.#out < limit && progress.expects !== 'nothing') {
      if (this.#end - this.#at < 2 * OVERRUN_BYTES && !this.#exhausted) {
        // What there is goes out before a wait, so that a slow download streams.
        if (this.#out > OUTPUT && this.#unread.length === 0) break;
        await this.#refill();
      } else if (progress.expects === 'data') this.#inflate(limit);
      else if (progress.expects === 'trailer') this.#readTrailer();
      else this.#readHeader();
    }
    progress.position += this.#out - OUTPUT;
    return this.#out > OUTPUT ? bytes.subarray(OUTPUT, this.#out) : undefined;
  }

  bookmark(): Bookmark {
    const { bytes, STATE, STATE_END, HISTORY_BYTES } = this.#kernel;
    const history = bytes.slice(this.#out - Math.min(HISTORY_BYTES, this.position), this.#out);
    return { ...this.#progress, state: bytes.slice(STATE, STATE_END), history };
  }

  /** Its last chunk is no longer valid. */
  async close(): Promise<void> {
    spare = this.#kernel;
    await this.#chunks.return?.();
  }

  async #refill(): Promise<void> {
    const { bytes, INPUT, INPUT_BYTES } = this.#kernel;
    if (this.#unread.length === 0) {
      const next = await this.#chunks.next();
      if (next.done) this.#exhausted = true;
      else this.#unread = next.value;
    }
    bytes.copyWithin(INPUT, this.#at, this.#end);
    const kept = this.#end - this.#at;
    const taken = this.#unread.subarray(0, INPUT_BYTES - kept);
    bytes.set(taken, INPUT + kept);
    this.#unread = this.#unread.subarray(taken.length);
    this.#at = INPUT;
    this.#end = INPUT + kept + taken.length;
  }

  /** Takes the input up to an address. Beyond the end of the file, the kernel has read whatever was there. */
  #useUpTo(at: number): void {
    if (at > this.#end) throw new NotInflated();
    this.#progress.offset += at - this.#at;
    this.#at = at;
  }

  #inflate(limit: number): void {
    const { words, inflate, crc32, STATE, OUTPUT, HISTORY_BYTES, OVERRUN_BYTES } = this.#kernel;
    const progress = this.#progress;
    const start = this.#out;
    words[STATE >> 2] = this.#at;
    words[(STATE >> 2) + 1] = start;
    const inputLimit = this.#exhausted ? this.#end + 8 : this.#end - OVERRUN_BYTES;
    const status = inflate(inputLimit, limit, Math.max(OUTPUT - HISTORY_BYTES, start - progress.size));
    if (status === BAD) throw new NotInflated();
    this.#useUpTo(words[STATE >> 2]);
    this.#out = words[(STATE >> 2) + 1];
    progress.crc = crc32(start, this.#out, progress.crc);
    progress.size += this.#out - start;
    if (status === ENDED) progress.expects = 'trailer';
  }

  #readHeader(): void {
    const head = this.#kernel.bytes.subarray(this.#at, this.#end);
    this.#progress.expects = head.length === 0 ? 'nothing' : 'data';
    if (head.length === 0) return;
    const flags = head[3];
    if (head[0] !== 0x1f || head[1] !== 0x8b || head[2] !== 8 || (flags & ~KNOWN_FLAGS) !== 0) throw new NotInflated();
    let length = flags & EXTRA ? 12 + (head[10] | (head[11] << 8)) : 10;
    for (const text of [NAME, COMMENT]) if (flags & text) length = head.indexOf(0, length) + 1 || Infinity;
    this.#useUpTo(this.#at + length);
  }

  #readTrailer(): void {
    const progress = this.#progress;
    const trailer = new DataView(this.#kernel.bytes.buffer, this.#at, TRAILER_BYTES);
    this.#useUpTo(this.#at + TRAILER_BYTES);
    if (trailer.getInt32(0, true) !== progress.crc || trailer.getUint32(4, true) !== progress.size >>> 0) {
      throw new NotInflated();
    }
    Object.assign(progress, { expects: 'header', size: 0, crc: 0 });
  }
}
