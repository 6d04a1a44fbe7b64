import type { Scanner } from '../format.js';
import { type BadRows, Problem, quoted } from '../text/bad-rows.js';
import type { TextWindow } from '../text/text-window.js';
import { Cursor } from './cursor.js';
import type { Layout } from './layout.js';
import { Tokens } from './tokens.js';

const HEADER_AGAIN = new Problem(
  "the header is repeated here, as when files are joined. Pass { repeatedHeader: 'skip' }, or 'keep' if it is data.",
  'AMBIGUOUS_INPUT',
);

/** Emits ordinary rows from `tokens.next` on, and stops before the first row that is not. */
export type FastLoop = <Stop>(
  scanner: CsvScanner,
  tokens: Tokens,
  emit: (row: unknown) => Stop | undefined,
) => Stop | undefined;

/** The rows in a window. It takes any row by itself, and leaves the ordinary ones to a generated loop if it has one. */
export class CsvScanner extends Cursor implements Scanner<unknown> {
  blankRows = 0;
  repeatedHeaders = 0;
  /** Each field's `convert`, for the generated loop. */
  readonly converters: readonly ((text: string) => unknown)[];
  readonly #layout: Layout;
  readonly #bad: BadRows;
  readonly #skipHeaders: boolean;
  readonly #fastLoop: FastLoop | undefined;
  readonly #tokens: Tokens | undefined;
  /** Owning every name beforehand makes `__proto__` an ordinary property. */
  readonly #emptyRow: Record<string, unknown>;

  constructor(layout: Layout, bad: BadRows, skipHeaders: boolean, fastLoop: FastLoop | undefined) {
    super(layout.dialect);
    this.converters = layout.fields.map(({ convert }) => convert);
    this.#layout = layout;
    this.#bad = bad;
    this.#skipHeaders = skipHeaders;
    this.#fastLoop = fastLoop;
    this.#tokens = fastLoop && new Tokens(layout);
    this.#emptyRow = Object.fromEntries(layout.fields.map(({ name }) => [name, null]));
  }

  override show(window: TextWindow, at = 0, shift = 0): this {
    this.#tokens?.clear();
    return super.show(window, at, shift);
  }

  scan<Stop>(emit: (row: unknown) => Stop | undefined): Stop | undefined {
    const tokens = this.#tokens;
    while (this.at < this.length && !this.#bad.failed) {
      let stop: Stop | undefined;
      if (tokens?.enter(this)) {
        stop = (this.#fastLoop as FastLoop)(this, tokens, emit);
        tokens.seek(this, tokens.next);
        if (stop !== undefined) return stop;
        if (tokens.next === tokens.end) continue;
        tokens.skipRecord();
      }
      const start = this.at;
      const fields = this.record();
      if (!fields) break;
      const row = this.#toRow(fields, start);
      if (row !== undefined) stop = emit(row);
      if (stop !== undefined) return stop;
    }
    return undefined;
  }

  /** The text of a field that the kernel left to the cursor. */
  fieldAt(token: number): string {
    this.#tokens?.seek(this, token);
    return this.field() as string;
  }

  /** Whether the line at `at` is the header again, perhaps after a byte-order mark. */
  #isHeader(at: number): boolean {
    const { bytes } = this;
    const header = this.#layout.headerBytes;
    if (!header) return false;
    if (bytes[at] === -17 && bytes[at + 1] === -69 && bytes[at + 2] === -65) at += 3;
    if (at + header.length >= this.length) return false;
    for (let index = 0; index < header.length; index++) if (bytes[at++] !== header[index]) return false;
    return bytes[at] === 10 || bytes[at] === 13;
  }

  #toRow(texts: readonly string[], start: number): unknown {
    if (this.isBlank(start)) {
      this.blankRows++;
      return undefined;
    }
    if (this.#isHeader(start)) {
      if (this.#skipHeaders) this.repeatedHeaders++;
      else this.#bad.add(start, HEADER_AGAIN);
      return undefined;
    }
    if (this.problem) {
      // A missing quote swallows the rows after it, and they are lost too.
      this.#bad.add(start, this.problem, texts.join().split(/\r\n?|\n/).length);
      return undefined;
    }
    const { fields, columnCount } = this.#layout;
    if (texts.length !== columnCount && (texts.length < columnCount || texts.slice(columnCount).join('').trim())) {
      const counts = `the row has ${texts.length} ${texts.length === 1 ? 'field' : 'fields'}, not ${columnCount}.`;
      const hint = 'If the columns were misread, set `delimiter` or `skipRows`.';
      this.#bad.add(start, new Problem(`${counts} It starts with ${quoted(texts[0])}. ${hint}`));
      return undefined;
    }
    const row = { ...this.#emptyRow };
    for (const { name, position, convert } of fields) {
      const value = convert(texts[position]);
      if (value instanceof Problem) {
        const text = `${quoted(texts[position])} in column ${quoted(name)} ${value.text}`;
        this.#bad.add(start, new Problem(text, value.code, value.skippable));
        return undefined;
      }
      row[name] = value;
    }
    return row;
  }
}
