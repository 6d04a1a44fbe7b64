import { DateView } from '../../codec/date-view.js';
import { dateForm } from '../../schema/need.js';
import type { Scanner } from '../format.js';
import { type BadRows, Problem } from '../text/bad-rows.js';
import type { TextWindow } from '../text/text-window.js';
import { ABSENT } from './columns.js';
import { Cursor } from './cursor.js';
import type { Dictionaries } from './dictionary.js';
import type { Field, Layout } from './layout.js';
import type { CsvReadOptions } from './options.js';
import { type BadRecord, shapeProblem, valueProblem } from './row-problems.js';
import { RowWatch } from './row-watch.js';
import { MAX_FIELDS, Tokens } from './tokens.js';

const HEADER_AGAIN = new Problem(
  "the header is repeated here, as when files are joined. Pass { repeatedHeader: 'skip' }, or 'keep' if it is data.",
  'AMBIGUOUS_INPUT',
);

/** How the usual records are read. */
export interface FastPath {
  readonly tokens: Tokens;
  /** Takes usual records from `tokens.next` on, and moves that. The cursor reads the one at which it gives up. */
  loop<Stop>(tokens: Tokens, text: string, emit: (row: unknown) => Stop | undefined): Stop | undefined;
}

/** Emits the tokens themselves in place of rows, for a consumer that takes many records at once. Texts get no tokens. */
export function bulkPath(dictionaries: Dictionaries, layout: Layout): FastPath | undefined {
  const typed = layout.fields.filter(({ type }) => type !== 'string');
  if (typed.length > MAX_FIELDS) return undefined;
  return { tokens: new Tokens(dictionaries, layout, typed), loop: (tokens, _, emit) => emit(tokens) };
}

/** The rows in a window. It takes any row by itself, and leaves the usual ones to a fast path if it has one. */
export class CsvScanner extends Cursor implements Scanner<unknown> {
  blankRows = 0;
  repeatedHeaders = 0;
  commentLines = 0;
  readonly watch: RowWatch;
  readonly #layout: Layout;
  readonly #bad: BadRows;
  readonly #options: CsvReadOptions;
  /** Whether the last window reaches the end of the file. */
  readonly #endsFile: boolean;
  #fast: FastPath | undefined;
  #window: TextWindow | undefined;
  /** Declared ones first. They alone make a row bad, so its error is the same whichever others are needed. */
  readonly #fields: readonly Field[];
  /** By position. The first field is always wanted, as messages show it. */
  readonly #unwanted: boolean[];
  /** Owning every name beforehand makes `__proto__` an ordinary property. */
  readonly #emptyRow: Record<string, unknown>;

  constructor(layout: Layout, bad: BadRows, options: CsvReadOptions, endsFile: boolean, fast: FastPath | undefined) {
    super(layout.dialect, endsFile ? options.skipFooter : 0);
    const { fields, columnCount } = layout;
    this.#layout = layout;
    this.#bad = bad;
    this.#options = options;
    this.#endsFile = endsFile;
    this.watch = new RowWatch(layout, options);
    if (layout.nullTexts.length > 0) this.nullTexts = new Set(layout.nullTexts);
    this.#fast = fast;
    this.#fields = [...fields].sort((a, b) => Number(b.declared) - Number(a.declared));
    this.#unwanted = Array.from({ length: columnCount }, (_, position) => position > 0);
    for (const { position } of fields) if (position !== ABSENT) this.#unwanted[position] = false;
    this.#emptyRow = Object.fromEntries(fields.filter(({ need }) => need !== 'none').map(({ name }) => [name, null]));
  }

  override show(window: TextWindow, at = 0, shift = 0): this {
    const tokens = this.#fast?.tokens;
    if (tokens) {
      tokens.clear();
      // Larger windows cost less, unless they become strings: a piece that is kept of one keeps all of it alive.
      const size = this.text === '' && window.text === '' ? tokens.kernel.INPUT_BYTES : undefined;
      const { options } = window;
      if (options.size !== size || !options.vouch) window.options = { ...options, size, vouch: this.#vouch };
    }
    this.#window = window;
    return super.show(window, at, shift);
  }

  /** Makes the window's string, which the kernel often has no use for. */
  decode(): void {
    if (this.text !== '') return;
    const { file, bytes } = this.#window as TextWindow;
    this.text = file.decode(bytes.subarray(0, this.length));
  }

  readonly #vouch = (bytes: Uint8Array): boolean => this.#fast?.tokens.load(bytes) ?? false;

  /** Lets go of the kernel, which another reader may have next, though a task that has ended may still call `scan`. */
  close(): void {
    this.#fast = undefined;
  }

  scan<Stop>(emit: (row: unknown) => Stop | undefined): Stop | undefined {
    const fast = this.#fast;
    while (this.at < this.length && !this.#bad.failed) {
      let stop: Stop | undefined;
      if (fast?.tokens.enter(this)) {
        const { tokens } = fast;
        if (tokens.cutsText) this.decode();
        stop = fast.loop(tokens, this.text, emit);
        tokens.seekNext();
        if (stop !== undefined) return stop;
        if (tokens.next === tokens.end) continue;
        tokens.next++;
      }
      if (this.skipComment()) {
        this.commentLines++;
        continue;
      }
      const { at: start, shift, strays } = this;
      this.decode();
      const nulls = this.nullTexts && [];
      const fields = this.record(this.#unwanted, nulls);
      if (!fields) break;
      const row = this.#toRow(fields, nulls, start, shift, this.strays > strays);
      if (row !== undefined) stop = emit(row);
      if (stop !== undefined) return stop;
    }
    return undefined;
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

  #toRow(texts: readonly string[], nulls: number[] | undefined, start: number, shift: number, stray: boolean): unknown {
    const { watch } = this;
    const { columnCount } = this.#layout;
    if (this.isBlank(start)) {
      if (this.#options.blankRows === 'keep') return { ...this.#emptyRow };
      this.blankRows++;
      if (texts.length === columnCount) watch.sawEmptyRow();
      return undefined;
    }
    if (this.#isHeader(start)) {
      if (this.#options.repeatedHeader === 'skip') this.repeatedHeaders++;
      else this.#bad.add(start, HEADER_AGAIN);
      return undefined;
    }
    const isShort = texts.length < columnCount && this.#options.missing !== 'null';
    if (this.problem || isShort || (texts.length > columnCount && texts.slice(columnCount).join('').trim())) {
      const { problem, rows } = shapeProblem(this.#badRecord(texts, start, shift), this.problem);
      this.#bad.add(start, problem, rows);
      return undefined;
    }
    if (stray || watch.backslashes || (this.multiline && watch.hiddenRows)) {
      texts = watch.look(this.textSince(start, shift), stray, this.multiline) ?? texts;
    }
    const row = { ...this.#emptyRow };
    for (const field of this.#fields) {
      const { name, position, convert } = field;
      if (position === ABSENT || position >= texts.length || nulls?.includes(position)) continue;
      const value = convert(texts[position]);
      if (value instanceof Problem) {
        this.#bad.add(start, valueProblem(this.#badRecord(texts, start, shift), field, value));
        return undefined;
      }
      if (field.need !== 'none') row[name] = inForm(field, value);
    }
    return row;
  }

  #badRecord(fields: readonly string[], start: number, shift: number): BadRecord {
    const window = this.#window as TextWindow;
    return {
      fields,
      text: this.textSince(start, shift),
      layout: this.#layout,
      options: this.#options,
      watch: this.watch,
      rest: this.#endsFile && window.last ? this.text.substring(start - shift) : undefined,
      readAs: (dialect) => {
        const cursor = new Cursor(dialect).show(window, start, shift);
        cursor.text = this.text;
        cursor.length = this.length;
        const other = cursor.record();
        return cursor.strays === 0 ? other : undefined;
      },
    };
  }
}

function inForm({ type, need }: Field, value: unknown): unknown {
  if (type !== 'date' || typeof value !== 'number') return value;
  const form = dateForm(need);
  return form === 'number' ? value : form === 'view' ? new DateView(value) : new Date(value);
}
