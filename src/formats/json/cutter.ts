import type { FormatEnv } from '../format.js';
import { wholeCharacters, wholeLines } from '../text/line-ends.js';
import { MAX_LINE_BYTES } from '../text/lines.js';
import type { Cutter } from '../text/stream-blocks.js';
import type { PartRef } from '../text/stream-part.js';
import { TextFile } from '../text/text-file.js';
import { type Framing, isPlainStart, openStart, type Start, warnOfStart } from './framing.js';
import type { JsonReadOptions } from './options.js';
import type { JsonRange, JsonSplit } from './scan-split.js';
import { ValueCursor } from './value-cursor.js';

const LF = 10;
const CR = 13;
/** The shapes of rows are learnt anew after this much, as they are for each split of a file. */
const STRETCH_BYTES = 128 << 20;

/** Finds the rows of a JSON stream. Unless they are lines, that takes a pass over every bracket and quote. */
export class JsonCutter implements Cutter<JsonSplit> {
  readonly limit: number;
  readonly split: JsonSplit;
  #framing: Framing | undefined;
  #cursor: ValueCursor | undefined;
  #afterLine = false;
  #cutBytes = 0;
  readonly #id = Math.random();

  constructor(
    private readonly options: JsonReadOptions,
    private readonly env: FormatEnv,
  ) {
    this.limit = options.maxRecordBytes ?? MAX_LINE_BYTES;
    this.split = { ranges: [], options };
  }

  async settle(head: PartRef): Promise<void> {
    if (this.options.format !== 'columns') this.#adopt(await this.#startOf(head));
  }

  async guess(head: PartRef): Promise<boolean> {
    if (this.#framing || this.options.format === 'columns') return this.#framing !== undefined;
    const start = await this.#startOf(head);
    if (!isPlainStart(start, head.part.bytes.at(-1) === LF, this.options)) return false;
    this.#adopt(start);
    return true;
  }

  state(): Pick<JsonRange, 'from'> {
    const framing = this.#framing;
    const stretch = `${this.#id} ${Math.floor(this.#cutBytes / STRETCH_BYTES)}`;
    return { from: framing && { framing, stretch, afterLine: this.#afterLine, position: this.#cursor?.position() } };
  }

  cut(bytes: Uint8Array): number {
    const length = this.#framing === 'lines' ? wholeLines(bytes) : this.#wholeValues(bytes);
    this.#cutBytes += length;
    return length;
  }

  #wholeValues(bytes: Uint8Array): number {
    const cursor = this.#cursor;
    if (!cursor) return 0;
    cursor.bytes = new Int8Array(bytes.buffer, bytes.byteOffset, bytes.length);
    cursor.length = bytes.at(-1) === CR ? bytes.length - 1 : wholeCharacters(bytes);
    cursor.at = 0;
    // Whoever reads the block meets any flaw too, and fails there.
    const length = cursor.passValues() ? cursor.at : cursor.length;
    if (length > 0) this.#afterLine = bytes[length - 1] === LF || bytes[length - 1] === CR;
    return length;
  }

  #startOf(head: PartRef): Promise<Start> {
    return TextFile.with(head, this.options, this.env, (file) => openStart(file, this.options));
  }

  /** A guess stands. Where it was wrong the rows are the same, or the reader's error names `format`. */
  #adopt(start: Start): void {
    warnOfStart(start, this.options, this.env);
    this.#framing ??= start.framing;
    if (this.#framing !== 'lines') this.#cursor ??= new ValueCursor(this.#framing, this.options.path);
  }
}
