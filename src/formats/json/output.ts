import { nanosOf } from '../../codec/fine-time.js';
import { MillraceError } from '../../errors.js';
import { quoted } from '../text/bad-rows.js';
import { ISO_DATE_BYTES, isoText, putIsoDate } from '../text/iso-date.js';
import { refusing, TextOutput } from '../text/text-output.js';

/** Deeper than any real record, and shallower than the stack. */
const MAX_DEPTH = 1000;
const MAX_KEPT_KEYS = 256;

/** Carries a value that JSON cannot hold up through its containers, which add their keys. */
class Unwritable {
  readonly path: (string | number)[] = [];
  constructor(readonly reason: string) {}
}

/**
 * Writes JSON. Unlike `JSON.stringify` it drops nothing: a bigint keeps its digits, `undefined` is `null`, a set or
 * typed array is an array, a map is an object, and whatever else JSON cannot hold is an error.
 */
export class JsonOutput extends TextOutput {
  readonly #escaped = refusing(`"\\${String.fromCharCode(...Array(32).keys())}`);
  readonly #keys: { key: string; size: number; words: Int32Array }[] = [];
  #keysInRow = 0;
  #newKeys = 0;

  json(value: unknown): void {
    this.#keysInRow = 0;
    try {
      this.#value(value, 0);
    } catch (error) {
      if (!(error instanceof Unwritable)) throw error;
      const path = error.path.slice(0, 12).map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`));
      throw new MillraceError('NOT_SERIALIZABLE', `Cannot write row${path.join('')} as JSON: ${error.reason}`);
    }
  }

  #value(value: unknown, depth: number): void {
    if (typeof value === 'string') this.#string(value);
    else if (typeof value === 'number') {
      if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) this.number(value);
      // With an exponent, so that it is not read back as an exact integer.
      else if (Number.isFinite(value)) this.text(value.toExponential());
      else throw new Unwritable(`it is ${value}. Map it to null or to a string first.`);
    } else if (value === null || value === undefined) this.text('null');
    else if (typeof value === 'object') this.#object(value, depth + 1);
    else if (typeof value === 'boolean' || typeof value === 'bigint') this.text(String(value));
    else throw new Unwritable(`it is a ${typeof value}.`);
  }

  #string(text: string): void {
    const start = this.at;
    this.byte(34);
    if (this.plainText(text, this.#escaped)) {
      this.byte(34);
    } else {
      this.at = start;
      this.text(JSON.stringify(text));
    }
  }

  /** Writes `before`, the key and a colon. Most rows have the keys of the row before, which are kept as bytes. */
  #key(before: number, key: string): void {
    const index = this.#keysInRow++;
    const known = index < this.#keys.length ? this.#keys[index] : undefined;
    if (known?.key !== key) {
      this.#newKey(before, key, index);
      return;
    }
    const { words, size } = known;
    this.reserve(size + 4)[this.at] = before;
    const { view, at } = this;
    for (let word = 0; word < words.length; word++) view.setInt32(at + 1 + word * 4, words[word], true);
    this.at = at + 1 + size;
  }

  #newKey(before: number, key: string, index: number): void {
    this.byte(before);
    const start = this.at;
    this.#string(key);
    this.byte(58);
    // Only now and then, in case the keys never repeat.
    if (index > MAX_KEPT_KEYS || (index < this.#keys.length && this.#newKeys++ % 61 !== 0)) return;
    this.reserve(4);
    const size = this.at - start;
    const words = Array.from({ length: Math.ceil(size / 4) }, (_, word) => this.view.getInt32(start + word * 4, true));
    this.#keys[index] = { key, size, words: Int32Array.from(words) };
  }

  #object(value: object, depth: number): void {
    if (depth > MAX_DEPTH) throw new Unwritable(`it refers to itself, or is nested more than ${MAX_DEPTH} deep.`);
    if (Array.isArray(value)) this.#items(value, depth);
    else if (value instanceof Date && this.#date(value)) return;
    else if (value.constructor === Object && typeof (value as Date).toJSON !== 'function') this.#fields(value, depth);
    else if (value instanceof Date && Number.isNaN(value.getTime())) throw new Unwritable('it is an invalid date.');
    else if (value instanceof Set || (ArrayBuffer.isView(value) && Symbol.iterator in value)) {
      this.#items([...(value as Iterable<unknown>)], depth);
    } else if (typeof (value as Date).toJSON === 'function') this.#value((value as Date).toJSON(), depth);
    else if (value instanceof Map) this.#fields(fieldsOf(value), depth);
    else {
      const kind = Object.prototype.toString.call(value).slice(8, -1);
      if (kind === 'Object') this.#fields({ ...value }, depth);
      else throw new Unwritable(`JSON has no ${kind}. Convert it first.`);
    }
  }

  /** False, with nothing written, for an invalid date, a far year, or a date that spells itself. */
  #date(date: Date): boolean {
    if (date.constructor !== Date || date.toJSON !== Date.prototype.toJSON) return false;
    if (nanosOf(date) !== 0) {
      this.#string(isoText(date));
      return true;
    }
    const bytes = this.reserve(ISO_DATE_BYTES + 2);
    const end = putIsoDate(this.view, this.at + 1, date.getTime());
    if (end < 0) return false;
    bytes[this.at] = bytes[end] = 34;
    this.at = end + 1;
    return true;
  }

  #items(items: readonly unknown[], depth: number): void {
    let index = 0;
    try {
      this.byte(91);
      for (; index < items.length; index++) {
        if (index > 0) this.byte(44);
        this.#value(items[index], depth);
      }
      this.byte(93);
    } catch (error) {
      if (error instanceof Unwritable) error.path.unshift(index);
      throw error;
    }
  }

  #fields(fields: object, depth: number): void {
    let current = '';
    try {
      let before = 123;
      for (const key in fields) {
        current = key;
        this.#key(before, key);
        const value: unknown = fields[key as keyof object];
        // V8 does not inline a recursive call, so the usual values are kept out of it.
        if (typeof value === 'string') this.#string(value);
        else if (typeof value === 'number' && Math.abs(value) < 1e15) this.number(value);
        else this.#value(value, depth);
        before = 44;
      }
      if (before === 123) this.byte(123);
      this.byte(125);
    } catch (error) {
      if (error instanceof Unwritable) error.path.unshift(current);
      throw error;
    }
  }
}

function fieldsOf(map: ReadonlyMap<unknown, unknown>): object {
  const fields: Record<string, unknown> = Object.create(null);
  for (const [key, value] of map) {
    const name: unknown = key instanceof Date && !Number.isNaN(key.getTime()) ? isoText(key) : key;
    const isPlain = ['string', 'number', 'bigint', 'boolean'].includes(typeof name);
    if (!isPlain || `${name}` in fields) {
      const fault = isPlain ? `two keys that are both spelled ${quoted(`${name}`)}` : 'a key that cannot name a field';
      throw new Unwritable(`it is a Map with ${fault}. Make it an array of pairs first, as with [...map].`);
    }
    fields[`${name}`] = value;
  }
  return fields;
}

/** A value as JSON text, by the same rules. */
export function jsonText(value: unknown, scratch: JsonOutput): string {
  scratch.at = 0;
  scratch.json(value);
  return new TextDecoder().decode(scratch.bytes.subarray(0, scratch.at));
}
