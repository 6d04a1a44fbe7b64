import { DateView } from '../../codec/date-view.js';
import { dateForm } from '../../schema/need.js';
import type { Scanner } from '../format.js';
import { type BadRows, Problem, quoted } from '../text/bad-rows.js';
import type { TextWindow } from '../text/text-window.js';
import { Cursor } from './cursor.js';
import type { Dictionaries } from './dictionary.js';
import type { Field, Layout } from './layout.js';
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
  readonly #layout: Layout;
  readonly #bad: BadRows;
  readonly #skipHeaders: boolean;
  #fast: FastPath | undefined;
  #window: TextWindow | undefined;
  /** Declared ones first. They alone make a row bad, so its error is the same whichever others are needed. */
  readonly #fields: readonly Field[];
  /** By position. The first field is always wanted, as messages show it. */
  readonly #unwanted: boolean[];
  /** Owning every name beforehand makes `__proto__` an ordinary property. */
  readonly #emptyRow: Record<string, unknown>;

  constructor(layout: Layout, bad: BadRows, skipHeaders: boolean, fast: FastPath | undefined) {
    super(layout.dialect);
    const { fields, columnCount } = layout;
    this.#layout = layout;
    this.#bad = bad;
    this.#skipHeaders = skipHeaders;
    this.#fast = fast;
    this.#fields = [...fields].sort((a, b) => Number(b.declared) - Number(a.declared));
    this.#unwanted = Array.from({ length: columnCount }, (_, position) => position > 0);
    for (const { position } of fields) this.#unwanted[position] = false;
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
      const start = this.at;
      this.decode();
      const fields = this.record(this.#unwanted);
      if (!fields) break;
      const row = this.#toRow(fields, start);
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
    const { columnCount } = this.#layout;
    if (texts.length !== columnCount && (texts.length < columnCount || texts.slice(columnCount).join('').trim())) {
      const counts = `the row has ${texts.length} ${texts.length === 1 ? 'field' : 'fields'}, not ${columnCount}.`;
      const hint = 'If the columns were misread, set `delimiter` or `skipRows`.';
      this.#bad.add(start, new Problem(`${counts} It starts with ${quoted(texts[0])}. ${hint}`));
      return undefined;
    }
    const row = { ...this.#emptyRow };
    for (const field of this.#fields) {
      const { name, position, convert } = field;
      const value = convert(texts[position]);
      if (value instanceof Problem) {
        const text = `${quoted(texts[position])} in column ${quoted(name)} ${value.text}`;
        this.#bad.add(start, new Problem(text, value.code, value.skippable));
        return undefined;
      }
      if (field.need !== 'none') row[name] = inForm(field, value);
    }
    return row;
  }
}

function inForm({ type, need }: Field, value: unknown): unknown {
  if (type !== 'date' || typeof value !== 'number') return value;
  const form = dateForm(need);
  return form === 'number' ? value : form === 'view' ? new DateView(value) : new Date(value);
}
