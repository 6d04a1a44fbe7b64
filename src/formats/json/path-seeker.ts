import { Problem, quoted } from '../text/bad-rows.js';
import { shiftOf, type WindowCursor } from '../text/window-cursor.js';

const QUOTE = 34;
const COLON = 58;
const BACKSLASH = 92;
const OPEN_BRACKET = 91;
const OPEN_BRACE = 123;
const LETTER_N = 110;
/** A name is kept up to this length beyond that of the one wanted, however it is escaped. */
const SPARE_NAME_BYTES = 256;
const LISTED_NAMES = 8;

/**
 * Goes through objects, one after another, to the array that each has under a path. It keeps nothing of what it passes
 * over, which may be of any size, and checks only its brackets and quotes.
 */
export class PathSeeker {
  readonly #path: readonly string[];
  readonly #longestName: number;
  /** How many objects and arrays are open. */
  #depth = 0;
  /** How many of them lie on the path. */
  #onPath = 0;
  /** Whether the next value is the next step of the path. */
  #wanted = true;
  #inString = false;
  #escaped = false;
  /** The bytes of the last string, where it may be a field's name. */
  #name: number[] = [];
  /** For a message: the furthest object on the path, and the names in it. */
  #furthest = 0;
  #seen: string[] = [];
  #found = false;

  constructor(path: string | readonly string[]) {
    this.#path = typeof path === 'string' ? path.split('.') : path;
    this.#longestName = 6 * this.#path.join('').length + SPARE_NAME_BYTES;
  }

  get isInsideObject(): boolean {
    return this.#depth > 0;
  }

  /** Moves the cursor to the bracket that opens the next array, and gives true. False at the end of the window. */
  seek(cursor: WindowCursor): boolean | Problem {
    const { bytes, length } = cursor;
    for (; cursor.at < length; cursor.at++) {
      const byte = bytes[cursor.at];
      if (byte < 0) cursor.shift += shiftOf(byte);
      const mayBeName = this.#depth === this.#onPath;
      if (this.#inString) {
        this.#inString = this.#escaped || byte !== QUOTE;
        this.#escaped = !this.#escaped && byte === BACKSLASH;
        if (mayBeName && this.#inString && this.#name.length < this.#longestName) this.#name.push(byte);
      } else if (byte >= 0 && byte <= 32) {
        // White space.
      } else if (this.#wanted) {
        this.#wanted = false;
        const isLast = this.#onPath === this.#path.length;
        // Go and others write null for a list with nothing in it.
        if (isLast && (byte === OPEN_BRACKET || byte === LETTER_N)) this.#found = true;
        else if (!isLast && byte === OPEN_BRACE) this.#enter();
        else return this.#misfit(isLast);
        if (byte === OPEN_BRACKET) return true;
      } else if (byte === QUOTE) {
        this.#inString = true;
        if (mayBeName) this.#name = [];
      } else if (byte === COLON && mayBeName) this.#takeName();
      else if ((byte | 32) === OPEN_BRACE) this.#depth++;
      else if ((byte | 32) === 125) {
        if (mayBeName) this.#onPath--;
        if (--this.#depth > 0) continue;
        if (!this.#found) return this.#missing();
        this.#found = false;
        this.#furthest = 0;
        this.#wanted = true;
      }
    }
    return false;
  }

  #enter(): void {
    this.#onPath = ++this.#depth;
    if (this.#depth <= this.#furthest) return;
    this.#furthest = this.#depth;
    this.#seen = [];
  }

  #takeName(): void {
    let name = new TextDecoder('utf-8', { ignoreBOM: true }).decode(Uint8Array.from(this.#name));
    try {
      if (name.includes('\\')) name = JSON.parse(`"${name}"`);
    } catch {
      // It is too long to be the one that is wanted, or is not valid.
    }
    this.#wanted = name === this.#path[this.#depth - 1];
    if (this.#depth === this.#furthest && this.#seen.length <= LISTED_NAMES) this.#seen.push(quoted(name));
  }

  #misfit(isLast: boolean): Problem {
    const what = this.#depth === 0 ? 'the value at the top' : quoted(this.#path.slice(0, this.#depth).join('.'));
    const remedy = this.#depth === 0 ? ' An array at the top needs no `path`.' : '';
    return new Problem(
      `\`path\` leads nowhere: ${what} is not ${isLast ? 'an array' : 'an object'}.${remedy}`,
      'BAD_INPUT',
      false,
    );
  }

  #missing(): Problem {
    const names = this.#seen.slice(0, LISTED_NAMES).join(', ') + (this.#seen.length > LISTED_NAMES ? ', …' : '');
    const field = quoted(this.#path[this.#furthest - 1]);
    const remedy = this.#seen.some((name) => name.includes('.'))
      ? ' If a name has a dot, give `path` as an array of names.'
      : '';
    return new Problem(
      `\`path\` leads nowhere: there is no field ${field} among ${names || 'none'}.${remedy}`,
      'BAD_INPUT',
      false,
    );
  }
}
