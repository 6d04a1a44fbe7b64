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

/** How far a seeker has come, as plain data. */
export interface SeekerState {
  /** How many objects and arrays are open. */
  depth: number;
  /** How many of them lie on the path. */
  onPath: number;
  /** Whether the next value is the next step of the path. */
  wanted: boolean;
  inString: boolean;
  escaped: boolean;
  /** The bytes of the last string, where it may be a field's name. */
  name: number[];
  /** For a message: the furthest object on the path, and the names in it. */
  furthest: number;
  seen: string[];
  found: boolean;
}

const START: SeekerState = {
  depth: 0,
  onPath: 0,
  wanted: true,
  inString: false,
  escaped: false,
  name: [],
  furthest: 0,
  seen: [],
  found: false,
};

/**
 * Goes through objects, one after another, to the array that each has under a path. It keeps nothing of what it passes
 * over, which may be of any size, and checks only its brackets and quotes.
 */
export class PathSeeker {
  readonly #path: readonly string[];
  readonly #longestName: number;
  readonly #state: SeekerState;

  constructor(path: string | readonly string[], from = START) {
    this.#state = structuredClone(from);
    this.#path = typeof path === 'string' ? path.split('.') : path;
    this.#longestName = 6 * this.#path.join('').length + SPARE_NAME_BYTES;
  }

  get isInsideObject(): boolean {
    return this.#state.depth > 0;
  }

  state(): SeekerState {
    return structuredClone(this.#state);
  }

  /** Moves the cursor to the bracket that opens the next array, and gives true. False at the end of the window. */
  seek(cursor: WindowCursor): boolean | Problem {
    const state = this.#state;
    const { bytes, length } = cursor;
    for (; cursor.at < length; cursor.at++) {
      const byte = bytes[cursor.at];
      if (byte < 0) cursor.shift += shiftOf(byte);
      const mayBeName = state.depth === state.onPath;
      if (state.inString) {
        state.inString = state.escaped || byte !== QUOTE;
        state.escaped = !state.escaped && byte === BACKSLASH;
        if (mayBeName && state.inString && state.name.length < this.#longestName) state.name.push(byte);
      } else if (byte >= 0 && byte <= 32) {
        // White space.
      } else if (state.wanted) {
        state.wanted = false;
        const isLast = state.onPath === this.#path.length;
        // Go and others write null for a list with nothing in it.
        if (isLast && (byte === OPEN_BRACKET || byte === LETTER_N)) state.found = true;
        else if (!isLast && byte === OPEN_BRACE) this.#enter();
        else return this.#misfit(isLast);
        if (byte === OPEN_BRACKET) return true;
      } else if (byte === QUOTE) {
        state.inString = true;
        if (mayBeName) state.name = [];
      } else if (byte === COLON && mayBeName) this.#takeName();
      else if ((byte | 32) === OPEN_BRACE) state.depth++;
      else if ((byte | 32) === 125) {
        if (mayBeName) state.onPath--;
        if (--state.depth > 0) continue;
        if (!state.found) return this.#missing();
        state.found = false;
        state.furthest = 0;
        state.wanted = true;
      }
    }
    return false;
  }

  #enter(): void {
    const state = this.#state;
    state.onPath = ++state.depth;
    if (state.depth <= state.furthest) return;
    state.furthest = state.depth;
    state.seen = [];
  }

  #takeName(): void {
    const state = this.#state;
    let name = new TextDecoder('utf-8', { ignoreBOM: true }).decode(Uint8Array.from(state.name));
    try {
      if (name.includes('\\')) name = JSON.parse(`"${name}"`);
    } catch {
      // It is too long to be the one that is wanted, or is not valid.
    }
    state.wanted = name === this.#path[state.depth - 1];
    if (state.depth === state.furthest && state.seen.length <= LISTED_NAMES) state.seen.push(quoted(name));
  }

  #misfit(isLast: boolean): Problem {
    const state = this.#state;
    const what = state.depth === 0 ? 'the value at the top' : quoted(this.#path.slice(0, state.depth).join('.'));
    const remedy = state.depth === 0 ? ' An array at the top needs no `path`.' : '';
    return new Problem(
      `\`path\` leads nowhere: ${what} is not ${isLast ? 'an array' : 'an object'}.${remedy}`,
      'BAD_INPUT',
      false,
    );
  }

  #missing(): Problem {
    const state = this.#state;
    const names = state.seen.slice(0, LISTED_NAMES).join(', ') + (state.seen.length > LISTED_NAMES ? ', …' : '');
    const field = quoted(this.#path[state.furthest - 1]);
    const remedy = state.seen.some((name) => name.includes('.'))
      ? ' If a name has a dot, give `path` as an array of names.'
      : '';
    return new Problem(
      `\`path\` leads nowhere: there is no field ${field} among ${names || 'none'}.${remedy}`,
      'BAD_INPUT',
      false,
    );
  }
}
