// On the driver: cuts a stream into blocks of whole records, each of which any worker can read as a small file.

import { MillraceError } from '../../errors.js';
import type { ByteStream } from '../../io/byte-streams.js';
import type { FormatEnv } from '../format.js';
import { countLineEnds, wholeCharacters } from './line-ends.js';
import { StreamBuffer } from './stream-buffer.js';
import { NOT_YET, type PartRef, partRef, type StreamPart } from './stream-part.js';
import { textOfStream } from './stream-text.js';
import type { BlockWish, OpenStream, StreamBlock } from './streams.js';
import type { FileOptions } from './text-file.js';
import { tooLong } from './text-window.js';

/** What a format knows of the records of one stream. */
export interface Cutter<Split> {
  /** The longest record, in bytes. */
  readonly limit: number;
  /** What all the blocks share. It has no ranges. */
  readonly split: Split;
  /** How many bytes come before the first record. */
  readonly start?: number;
  /** Learns from the stream's start what it would from a file's. */
  settle?(head: PartRef): Promise<void>;
  /** The same from the few rows that a slow source has given. False if they are too few. It is called again as more come. */
  guess?(head: PartRef): Promise<boolean>;
  /** What a reader must know to start where the last cut was. */
  state?(): unknown;
  /** The length of some whole records at the start of `bytes`, or 0. With `more`, other bytes have come after these. */
  cut(bytes: Uint8Array, more: boolean): number | Promise<number>;
}

type Count = Parameters<FormatEnv['count']>;

/** What travels with a block's bytes. */
interface About extends Omit<StreamPart, 'bytes'> {
  readonly name: string;
  readonly state: unknown;
  /** What the driver found on the way. A task counts it, so that it belongs to the job that reads the rows. */
  readonly counts: readonly Count[];
}

/** Blocks grow from one size to the other, unless a size is wished for. */
const FIRST_BYTES = 64 << 10;
const MOST_BYTES = 1 << 20;
/** How long whole records wait for others to fill their block. */
const LINGER_MS = 5;
/** How long the first rows wait for the rest of a head, and how long a head that seems bad gets to turn out well. */
const HEAD_MS = 100;
const BAD_HEAD_MS = 2000;
/** A long record that trickles in is searched for its end again and again, so the waits grow with it. */
const BYTES_A_MS = 32 << 10;
/** A reader refuses a record only once it has more than the limit, and it looks at a head with a higher one. */
const PAST_LIMIT_BYTES = 64 << 10;

export class StreamBlocks<Split> implements OpenStream<Split> {
  readonly #name: string;
  readonly #cutter: Cutter<Split>;
  readonly #buffer: StreamBuffer;
  readonly #counts: Count[] = [];
  #known: 'nothing' | 'guessed' | 'settled';
  /** The bytes that have been given out, and those of them that the buffer still has, for the head's sake. */
  #offset = 0;
  #kept = 0;
  #line = 1;
  #size = FIRST_BYTES;
  #failure: MillraceError | undefined;

  constructor(stream: ByteStream, options: FileOptions, env: FormatEnv, makeCutter: (env: FormatEnv) => Cutter<Split>) {
    const count = (...counted: Count) => void this.#counts.push(counted);
    const replaced = (amount: number) => amount > 0 && count('invalidBytes', amount, stream.name);
    this.#name = stream.name;
    this.#cutter = makeCutter({ ...env, count });
    this.#known = this.#cutter.settle ? 'nothing' : 'settled';
    this.#buffer = new StreamBuffer(textOfStream(stream, options, env, replaced));
  }

  async split(steady: boolean): Promise<Split> {
    const buffer = this.#buffer;
    for (let seen = -1, wanted = FIRST_BYTES, patient = false; this.#known === 'nothing'; ) {
      buffer.want(wanted);
      await buffer.fill(steady ? wanted : Math.max(1, seen + 1));
      await buffer.fill(wanted, patient ? BAD_HEAD_MS : HEAD_MS);
      const { failure, bytes } = buffer;
      if (await this.#settle()) break;
      // Text that is damaged may well look like a bad head.
      if (failure && (failure.error as MillraceError).code !== 'READ_FAILED') throw failure.error;
      try {
        if (failure || bytes.length < wanted) await this.#guess();
        [seen, patient] = [bytes.length, false];
      } catch (error) {
        if (patient && !failure) throw error;
        patient = true;
      }
      if (failure && this.#known === 'nothing') throw failure.error;
      if (bytes.length >= wanted) wanted = 2 * bytes.length;
    }
    return this.#cutter.split;
  }

  async next({ bytes: size = this.#size, steady = false }: BlockWish = {}): Promise<StreamBlock> {
    if (this.#failure) throw this.#failure;
    await this.split(steady);
    const [buffer, cutter] = [this.#buffer, this.#cutter];
    if (this.#offset === 0 && cutter.start) this.#take(cutter.start);
    this.#size = Math.min(MOST_BYTES, 2 * this.#size);
    for (let span = size, tried = 0; ; ) {
      // One more byte tells that the block is not the last.
      const full = this.#kept + span + 1;
      buffer.want(full);
      await buffer.fill(steady ? full : this.#kept + tried + 1);
      await buffer.fill(full, LINGER_MS + tried / BYTES_A_MS);
      const { ended, failure, bytes: all } = buffer;
      // A guess that fails now leaves the last one standing.
      if (this.#known === 'guessed' && !(await this.#settle())) await this.#guess().catch(unlessContradicted);
      const more = all.length >= full;
      const bytes = all.subarray(this.#kept, this.#kept + span);
      const state = cutter.state?.();
      if (ended && !more) return this.#block(bytes.length, state, true);
      const length = await cutter.cut(bytes, more);
      if (length > 0) return this.#block(length, state, false);
      if (bytes.length > cutter.limit + PAST_LIMIT_BYTES) return this.#overlong(bytes, state);
      if (more) span *= 2;
      else if (failure) throw failure.error;
      tried = bytes.length;
    }
  }

  close(): void {
    this.#buffer.close();
  }

  async #settle(): Promise<boolean> {
    const { bytes, ended } = this.#buffer;
    try {
      await this.#cutter.settle?.(partRef(this.#name, { bytes, offset: 0, line: 1, last: ended, growing: !ended }));
    } catch (error) {
      if (error === NOT_YET) return false;
      throw error;
    }
    this.#known = 'settled';
    return true;
  }

  async #guess(): Promise<void> {
    const { bytes } = this.#buffer;
    const part = { bytes: bytes.subarray(0, wholeCharacters(bytes)), offset: 0, line: 1, last: false };
    if (await this.#cutter.guess?.(partRef(this.#name, part))) this.#known = 'guessed';
  }

  #block(length: number, state: unknown, last: boolean): StreamBlock {
    const [offset, line] = [this.#offset, this.#line];
    const bytes = this.#take(length);
    const about: About = { name: this.#name, offset, line, last, state, counts: this.#counts.splice(0) };
    return { bytes, about, done: last };
  }

  /** Its reader refuses it, in the words that a file would get. */
  #overlong(bytes: Uint8Array, state: unknown): StreamBlock {
    const [file, line] = [this.#name, this.#line];
    const message = `${file}, line ${line}: ${tooLong(this.#cutter)}`;
    this.#failure = new MillraceError('LIMIT_EXCEEDED', message, { file, line });
    return { ...this.#block(bytes.length, state, true), done: false };
  }

  #take(length: number): Uint8Array {
    const buffer = this.#buffer;
    let bytes: Uint8Array;
    if (this.#known === 'settled') {
      buffer.drop(this.#kept);
      this.#kept = 0;
      bytes = buffer.take(length);
      // The next block fills while this one is read.
      buffer.want(length + 1);
    } else {
      bytes = buffer.bytes.slice(this.#kept, this.#kept + length);
      this.#kept += length;
    }
    this.#offset += length;
    this.#line += countLineEnds(bytes);
    return bytes;
  }
}

/** The error for a stream whose later rows show that its first ones, which have been given out, were misread. */
export function contradiction(file: string, what: string, remedy: string): MillraceError {
  const message = `${file} came slowly, so its first rows were read before later ones showed another ${what}. Pass ${remedy}.`;
  return new MillraceError('AMBIGUOUS_INPUT', message, { file, misread: true });
}

function unlessContradicted(error: unknown): void {
  if (Object(error).misread) throw error;
}

/** In a worker: the split that reads a block. Its one range has the cutter's `state`. */
export function splitOfBlock<Split>(shared: Split, block: StreamBlock, env: FormatEnv): Split {
  const { name, state, counts, ...place } = block.about as About;
  for (const counted of counts) env.count(...counted);
  const file = partRef(name, { ...place, bytes: block.bytes ?? new Uint8Array(0), owned: true });
  return { ...shared, ranges: [{ file, start: 0, end: undefined, ...(state as object) }] };
}
