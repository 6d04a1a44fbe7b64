import type { Need } from '../../schema/need.js';
import type { Scanner } from '../format.js';
import { type BadRows, explained, Problem } from '../text/bad-rows.js';
import type { TextFile } from '../text/text-file.js';
import type { TextWindow } from '../text/text-window.js';
import { shiftOf } from '../text/window-cursor.js';
import { IF_ESCAPED, unescapeLine } from './copy-escapes.js';
import type { Framing } from './framing.js';
import { type NarrowLoop, narrowLoop } from './narrow-loop.js';
import type { JsonReadOptions } from './options.js';
import { hasLongDigits, joinedValues, parseJson } from './parse.js';
import { ShapeLearner } from './shape-learner.js';
import { type Position, ValueCursor } from './value-cursor.js';

const LF = 10;
const CR = 13;

const IF_SEQUENCE = String.raw`It starts with a record separator, as jq --seq writes. Remove those first, as with tr -d '\036'.`;
const IF_COMMAS = 'Remove the comma from the end of each line, or make the file one array.';
const TRAILING_COMMA = new Problem('the array has a comma after its last item, which JSON does not allow.');

/** What the driver knows of the start of a part of a stream. */
export interface Resumption {
  readonly framing: Framing;
  readonly position: Position | undefined;
  readonly afterLine: boolean;
  /** The same for parts whose rows are taken to be shaped alike, as those of one split are. */
  readonly stretch: string;
}

/**
 * The values in a window. `JSON.parse` takes any of them, and judges all that are bad. Where only parts of a row are
 * needed, a kernel takes the good ones. Otherwise a generated loop takes those that are shaped like an earlier one.
 */
export class JsonScanner extends ValueCursor implements Scanner<unknown> {
  /** A generated loop adds to its hits. */
  readonly learner: ShapeLearner;
  readonly #file: TextFile;
  readonly #framing: Framing;
  readonly #exact: boolean;
  readonly #bad: BadRows;
  readonly #owner: string;
  readonly #narrow: NarrowLoop | undefined;
  readonly #escaped: boolean;
  readonly #onError: JsonReadOptions['onError'];
  /** The rows that are still to come of a line that has several, last first. */
  #joined: unknown[] = [];

  /** `window` shows its first rows. Scanners with the same `owner` share their loops. */
  constructor(
    window: TextWindow,
    framing: Framing,
    options: JsonReadOptions,
    need: Need,
    bad: BadRows,
    owner: string,
    from?: Resumption,
  ) {
    super(framing, options.path, from?.position);
    this.learner = from ? ShapeLearner.shared(from.stretch) : new ShapeLearner();
    this.#file = window.file;
    this.#framing = framing;
    this.#exact = options.largeIntegers !== 'number';
    this.#escaped = options.escape === '\\' && framing === 'lines';
    this.#onError = options.onError;
    this.#bad = bad;
    this.#owner = owner;
    this.#narrow = this.#escaped ? undefined : narrowLoop(need, framing, this.#exact, owner);
    const tokens = this.#narrow?.tokens;
    if (tokens) window.options = { ...window.options, vouch: (bytes) => tokens.load(bytes) };
  }

  scan<Stop>(emit: (row: unknown) => Stop | undefined): Stop | undefined {
    const narrow = this.#narrow;
    const { learner } = this;
    const left = this.#emitJoined(emit);
    if (left !== undefined) return left;
    while (!this.#bad.failed && this.toValue()) {
      if (this.expects === 'value' && narrow?.tokens.enter(this, this.#file)) {
        const stop = narrow.run(this, narrow.tokens, emit);
        if (stop !== undefined) return stop;
        continue;
      }
      if (learner.loop && this.expects === 'value') {
        const { at } = this;
        const stop = learner.loop(this, emit);
        if (stop !== undefined) return stop;
        if (this.at > at) continue;
      }
      const { at: start, shift } = this;
      if (!(this.#framing === 'lines' ? this.#passLine() : this.passValue())) break;
      if (this.#framing === 'array') this.expects = 'comma';
      const row = this.parse(start, shift);
      if (row instanceof Problem) {
        this.#reject(start, shift, row);
        const stop = this.#emitJoined(emit);
        if (stop !== undefined) return stop;
        continue;
      }
      if (!narrow && !this.#escaped && learner.miss())
        learner.learn(this.#textFrom(start, shift), this.#framing, this.#owner);
      const stop = emit(row);
      if (stop !== undefined) return stop;
    }
    return undefined;
  }

  protected override flaw(problem: Problem): void {
    this.#bad.add(this.at, problem);
  }

  #emitJoined<Stop>(emit: (row: unknown) => Stop | undefined): Stop | undefined {
    let stop: Stop | undefined;
    while (stop === undefined && this.#joined.length > 0) stop = emit(this.#joined.pop());
    return stop;
  }

  /** The value from `start` up to the cursor, or a `Problem`. */
  parse(start: number, shift: number): unknown {
    return parseJson(this.#textFrom(start, shift), this.#exact && hasLongDigits(this.bytes, start, this.at));
  }

  #textFrom(start: number, shift: number): string {
    if (!this.#narrow) {
      const text = this.text.substring(start - shift, this.at - this.shift);
      return this.#escaped ? unescapeLine(text) : text;
    }
    // The kernel spares the window its decoding, and keeps no shift.
    return this.#file.decode(new Uint8Array(this.bytes.buffer, start, this.at - start));
  }

  #passLine(): true {
    const { bytes } = this;
    let { at, shift } = this;
    for (let byte = bytes[at]; byte !== LF && byte !== CR; byte = bytes[++at]) if (byte < 0) shift += shiftOf(byte);
    this.at = at;
    this.shift = shift;
    return true;
  }

  /** For a line that holds a good row in another form. */
  #remedyFor(line: string): string | undefined {
    const isRow = (text: string) => text !== line && !(parseJson(text, false) instanceof Problem);
    if (!this.#escaped && isRow(unescapeLine(line))) return IF_ESCAPED;
    if (line.startsWith('\x1e') && isRow(line.slice(1))) return IF_SEQUENCE;
    return /[}\]],\s*$/.test(line) && isRow(line.trimEnd().slice(0, -1)) ? IF_COMMAS : undefined;
  }

  /** Reports a bad row, unless it is what `cat` makes of good files: several rows on a line, or a mark before one. */
  #reject(start: number, shift: number, problem: Problem): void {
    const text = this.#textFrom(start, shift);
    if (this.#framing === 'lines') {
      // `trim` also drops a byte-order mark.
      const texts = /^\ufeff|[}\]]\s*[{[]/.test(text) ? joinedValues(text) : [];
      const rows = texts.join('') === text.trimEnd() ? texts.map((each) => parseJson(each.trim(), this.#exact)) : [];
      if (rows.length > 0 && !rows.some((row) => row instanceof Problem)) {
        this.#joined = rows.reverse();
        return;
      }
      const remedy = this.#remedyFor(text);
      if (remedy) {
        this.#bad.add(start, explained(`${problem.text} ${remedy}`, this.#onError));
        return;
      }
    }
    if (text === ']' && this.#framing === 'array') problem = TRAILING_COMMA;
    // Outside JSON Lines, a missing bracket or quote may have joined several rows, so only a whole value is skipped.
    const skippable = this.#framing === 'lines' || (text !== ']' && !/[,}\]]\s*[{[]/.test(text));
    this.#bad.add(start, skippable ? problem : new Problem(problem.text, problem.code, false));
  }
}
