import type { BadInputSink } from '../../calls/bad-input.js';
import { type ErrorCode, MillraceError } from '../../errors.js';
import type { ByteSource, FileRef } from '../../io/bytes.js';
import { isGzip } from '../../io/compression/gzip.js';
import { GzipPiece } from '../../io/compression/gzip-piece.js';
import {
  detectEncoding,
  ENCODING_HEAD_BYTES,
  type Encoding,
  isAsciiSafe,
  strictUtf8Decoder,
  toUtf8,
} from '../../io/encoding.js';
import type { Cuttable } from '../../io/splits.js';
import { releaseBuffers } from '../../storage/buffer-release.js';
import type { FormatEnv } from '../format.js';
import { refuseForeign } from './foreign-files.js';
import { countLineEnds } from './line-ends.js';
import { NOT_YET, type PartRef, type StreamPart } from './stream-part.js';
import { isPacked, unpack } from './unpacking.js';

/** What every text format takes. */
export interface DecodingOptions {
  /** A label that `TextDecoder` knows, such as `'windows-1252'`. The default is UTF-8; a byte-order mark wins. */
  readonly encoding?: string;
  /** Whether bytes that the encoding does not have fail the job, which is the default, or become U+FFFD and are counted. */
  readonly invalidBytes?: 'fail' | 'replace';
  /** The size of the longest line or record to accept. */
  readonly maxRecordBytes?: number;
}

export interface FileOptions extends DecodingOptions {
  /** Set by a reader for which a web page is as good as any other text. */
  readonly anyText?: boolean;
  /** CSV's. Where it says that the first line is a row, that row may begin as it likes. */
  readonly header?: unknown;
}

/** A place in a file: `offset` bytes of UTF-8 after the file's byte `start`. */
export interface Place {
  readonly start: number;
  readonly offset: number;
}

/** An open file as UTF-8 with no byte-order mark, however it is stored. */
export class TextFile {
  readonly name: string;
  readonly source: ByteSource;
  /** Set where bad rows become dead letters. */
  readonly badInput: BadInputSink | undefined;
  /** Set if this is a part of a stream. */
  readonly part: StreamPart | undefined;
  readonly #file: FileRef;
  readonly #env: FormatEnv;
  readonly #options: FileOptions;
  readonly #streams: AsyncGenerator<Uint8Array>[] = [];
  #encoding: Encoding | undefined;
  #decoder: TextDecoder | undefined;
  #replaced = 0;

  private constructor(file: FileRef, source: ByteSource, options: FileOptions, env: FormatEnv) {
    this.name = file.name;
    this.source = source;
    this.badInput = (env as { badInput?: BadInputSink }).badInput;
    this.part = (file as Partial<PartRef>).part;
    this.#file = file;
    this.#options = options;
    this.#env = env;
  }

  static async open(file: FileRef, options: FileOptions, env: FormatEnv): Promise<TextFile> {
    return new TextFile(file, 'part' in file ? sourceOf((file as PartRef).part) : await env.open(file), options, env);
  }

  /** Opens `file` for one call that only looks at it, and so counts nothing. */
  static async with<T>(
    file: FileRef,
    options: FileOptions,
    env: FormatEnv,
    use: (text: TextFile) => Promise<T>,
  ): Promise<T> {
    const text = await TextFile.open(file, options, { ...env, count() {} });
    try {
      return await use(text);
    } finally {
      await text.close();
    }
  }

  /** The file's encoding if it can be read from the middle, which rules out compression and UTF-16. */
  async cuttableEncoding(): Promise<Encoding | undefined> {
    if (!this.#encoding) {
      const head = await this.source.read(0, ENCODING_HEAD_BYTES);
      if (isPacked(head)) return undefined;
      this.#encoding = recognise(head, this.name, this.#options);
    }
    return isAsciiSafe(this.#encoding) ? this.#encoding : undefined;
  }

  /** How many of the file's bytes, after its mark, give the first `length` bytes of its text, which are whole lines of UTF-8. */
  async storedLength(length: number, mark: number): Promise<number> {
    if (this.#options.invalidBytes !== 'replace') return length;
    // A replacement is never shorter than what it replaces.
    const stored = await this.source.read(mark, mark + length);
    const textLength = (end: number) =>
      new TextEncoder().encode(
        new TextDecoder('utf-8', { ignoreBOM: true }).decode(stored.subarray(0, end), { stream: true }),
      ).length;
    let [low, high] = [0, length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (textLength(middle) < length) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The text of the file's bytes from `start` to `end`. A chunk is valid until the next is asked for. */
  chunks(start = 0, end?: number): AsyncGenerator<Uint8Array> {
    const chunks = this.#decode(start, end);
    this.#streams.push(chunks);
    return chunks;
  }

  async *#decode(start: number, end: number | undefined): AsyncGenerator<Uint8Array> {
    if (this.part) return yield* this.source.stream(0);
    if (start > 0 && start >= (this.#file.size ?? Infinity)) return;
    if (end !== undefined && end <= start) return;
    let encoding = start > 0 || end !== undefined ? await this.cuttableEncoding() : undefined;
    let bytes: AsyncIterable<Uint8Array>;
    if (encoding) {
      const from = Math.max(start, encoding.mark);
      bytes = slice(this.source.stream(from), 0, (end ?? Infinity) - from);
    } else {
      const peeked = await unpack(() => this.source.stream(0), this.name, this.#env);
      try {
        encoding = recognise(peeked.head, this.name, this.#options);
      } catch (error) {
        await peeked.close();
        throw error;
      }
      bytes = encoding.mark > 0 ? slice(peeked.all, encoding.mark, Infinity) : peeked.all;
    }
    const count = (replaced: number) => {
      this.#replaced += replaced;
    };
    if (this.#options.invalidBytes === 'replace') yield* toUtf8(bytes, encoding, this.name, count);
    else yield* encoding.name === 'utf-8' ? bytes : toUtf8(bytes, encoding, this.name);
  }

  /** Some of what `chunks` gave, as a string. Throws if it is not UTF-8. */
  decode(bytes: Uint8Array): string {
    if (this.#env.decodeUtf8) return this.#env.decodeUtf8(bytes);
    this.#decoder ??= strictUtf8Decoder();
    return this.#decoder.decode(bytes);
  }

  /** The line number of a place. Reading keeps no count, so this reads the file again up to there, or only from a line at byte `from`. */
  async lineAt({ start, offset }: Place, from = 0): Promise<number> {
    const { part } = this;
    if (part) return part.line + countLineEnds(part.bytes.subarray(0, offset - part.offset));
    return TextFile.with(this.#file, this.#options, this.#env, async (again) => {
      const before = start > from ? await countLines(slice(again.source.stream(from), 0, start - from)) : 0;
      return 1 + before + (await countLines(slice(again.chunks(start), 0, offset)));
    });
  }

  /** An error that names the file and line. */
  async errorAt(place: Place, code: ErrorCode, problem: string): Promise<MillraceError> {
    const line = await this.lineAt(place);
    return new MillraceError(code, `${this.name}, line ${line}: ${problem}`, { file: this.name, line });
  }

  /** Ends every stream that is still open, and closes the file. */
  async close(): Promise<void> {
    for (const stream of this.#streams) await stream.return(undefined);
    if (this.#replaced > 0) this.#env.count('invalidBytes', this.#replaced, this.name);
    await this.source.close();
  }
}

/** The encoding of the text that starts with `head`. It refuses what is not text. */
export function recognise(head: Uint8Array, name: string, { anyText, header = true, encoding }: FileOptions): Encoding {
  refuseForeign(head, name, { records: !anyText && header === true, encoded: encoding !== undefined });
  return detectEncoding(head, encoding, name);
}

function sourceOf({ bytes, growing, owned }: StreamPart): ByteSource {
  return {
    read: async (start, end) => bytes.slice(start, end),
    async *stream(start) {
      yield bytes.subarray(start);
      if (growing) throw NOT_YET;
    },
    async close() {
      if (owned) releaseBuffers([bytes]);
    },
  };
}

/** Whether `file` can be read from the middle. `suits` may ask more of its text than the encoding does. */
export async function canCutText(
  file: FileRef,
  options: FileOptions,
  env: FormatEnv,
  suits: (text: TextFile) => Promise<boolean> = async () => true,
): Promise<Cuttable> {
  const test = async (text: TextFile) => (await text.cuttableEncoding()) !== undefined && suits(text);
  return TextFile.with(file, options, env, async (text) => {
    if (await test(text)) return true;
    if (!isGzip(await text.source.read(0, 2))) return false;
    const inflated = withInflated(env, new GzipPiece(text.source, file.name, []));
    // What is wrong with the content is for the task to say, as it is for a small file.
    return (
      (await TextFile.with({ ...file, size: undefined }, options, inflated, test).catch(() => false)) && 'inflated'
    );
  });
}

/** An environment in which the file opens as its inflated content. */
export function withInflated(env: FormatEnv, content: GzipPiece): FormatEnv {
  const source: ByteSource = {
    read: (start, end) => content.read(start, end),
    stream: (start) => content.stream(start),
    async close() {},
  };
  return { ...env, open: async () => source };
}

export async function* slice(
  chunks: AsyncIterable<Uint8Array>,
  start: number,
  end: number,
): AsyncGenerator<Uint8Array> {
  if (end <= start) return;
  let at = 0;
  for await (const chunk of chunks) {
    if (at + chunk.length > start) yield chunk.subarray(Math.max(0, start - at), Math.min(chunk.length, end - at));
    at += chunk.length;
    if (at >= end) return;
  }
}

async function countLines(chunks: AsyncIterable<Uint8Array>): Promise<number> {
  let count = 0;
  let previous = 0;
  for await (const chunk of chunks) {
    count += countLineEnds(chunk, previous);
    previous = chunk.at(-1) ?? previous;
  }
  return count;
}
