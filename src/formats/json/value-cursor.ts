import { Problem } from '../text/bad-rows.js';
import { shiftOf, WindowCursor } from '../text/window-cursor.js';
import type { Framing } from './framing.js';
import type { JsonReadOptions } from './options.js';
import { PathSeeker, type SeekerState } from './path-seeker.js';

const LF = 10;
const CR = 13;
const QUOTE = 34;
const COMMA = 44;
const BACKSLASH = 92;
const OPEN_BRACKET = 91;
const CLOSE_BRACKET = 93;

export const IF_LINES = "If each line is a row, pass { format: 'lines' }.";
const IF_VALUES = "If several arrays follow each other, { format: 'values' } gives each as a row, for flatMap to open.";

/** Where a cursor is in the structure around the rows, as plain data. */
export interface Position {
  readonly expects: ValueCursor['expects'];
  readonly seeker: SeekerState | undefined;
}

/** Finds where rows start and end, without reading them. */
export class ValueCursor extends WindowCursor {
  /** What may come next in an array. A generated loop runs only in the state `value`. */
  expects: 'open' | 'first' | 'value' | 'comma' | 'nothing';
  readonly #framing: Framing;
  readonly #seeker: PathSeeker | undefined;
  #flawed = false;

  constructor(framing: Framing, path: JsonReadOptions['path'], from?: Position) {
    super();
    this.expects = from?.expects ?? (framing === 'array' ? 'open' : 'value');
    this.#framing = framing;
    this.#seeker = path === undefined ? undefined : new PathSeeker(path, from?.seeker);
  }

  /** Whether an array, or the object around it, is still open. */
  get isUnfinished(): boolean {
    const inArray = this.#framing === 'array' && this.expects !== 'nothing' && this.expects !== 'open';
    return inArray || this.#seeker?.isInsideObject === true;
  }

  position(): Position {
    return { expects: this.expects, seeker: this.#seeker?.state() };
  }

  /** Moves past all the values that end in the window. False if what is around them is not as it must be. */
  passValues(): boolean {
    while (!this.#flawed && this.toValue() && this.passValue()) if (this.#framing === 'array') this.expects = 'comma';
    return !this.#flawed;
  }

  /** Moves past one value, by its brackets and quotes alone. False, without moving, if it does not end in time. */
  passValue(): boolean {
    const { bytes, length } = this;
    const oneLine = this.#framing === 'lines';
    let { at, shift } = this;
    let depth = 0;
    let inString = false;
    let closed = false;
    for (; at < length; at++) {
      const byte = bytes[at];
      if (byte < 0) shift += shiftOf(byte);
      else if (inString) {
        if (byte === BACKSLASH && bytes[at + 1] > CR) at++;
        else if (byte === QUOTE) inString = false;
        else if (oneLine && (byte === LF || byte === CR)) return false;
      } else if (byte === QUOTE) inString = true;
      else if ((byte | 32) === 123) depth++;
      else if ((byte | 32) === 125) {
        if (depth-- === 0) break;
        if (depth > 0) continue;
        at++;
        closed = true;
        break;
      } else if (depth === 0 && (byte === COMMA || byte <= 32)) break;
      else if (oneLine && (byte === LF || byte === CR)) return false;
    }
    if (at >= length && !closed) return false;
    // A stray bracket or comma is a bad value of its own.
    this.at = Math.max(at, this.at + 1);
    this.shift = shift;
    return true;
  }

  /** Moves past white space and an array's punctuation. False if the window ends first. */
  protected toValue(): boolean {
    const { bytes, length } = this;
    for (; this.at < length; this.at++) {
      const byte = bytes[this.at];
      const { expects } = this;
      if (byte === 32 || byte === LF || byte === CR || byte === 9) continue;
      if (expects === 'value' || (expects === 'first' && byte !== CLOSE_BRACKET)) return true;
      if (this.#seeker && (expects === 'open' || expects === 'nothing')) {
        const found = this.#seeker.seek(this);
        if (found instanceof Problem) this.flaw(found);
        if (found !== true) return false;
        this.expects = 'first';
        continue;
      }
      if (expects === 'open' && byte === OPEN_BRACKET) this.expects = 'first';
      else if (expects === 'comma' && byte === COMMA) this.expects = 'value';
      else if ((expects === 'first' || expects === 'comma') && byte === CLOSE_BRACKET) this.expects = 'nothing';
      else {
        const wanted = {
          open: 'an array to start',
          comma: 'a comma or the end of the array',
          nothing: 'nothing after the array',
        };
        const remedy = this.#seeker ? '' : ` ${expects === 'nothing' && byte === OPEN_BRACKET ? IF_VALUES : IF_LINES}`;
        const text = `expected ${wanted[expects as keyof typeof wanted]}.${remedy}`;
        this.flaw(new Problem(text, 'BAD_INPUT', false));
        return false;
      }
    }
    return false;
  }

  /** Is told what is wrong at the cursor. */
  protected flaw(_problem: Problem): void {
    this.#flawed = true;
  }
}
