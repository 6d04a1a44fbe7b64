import { MillraceError } from '../errors.js';
import type { ByteWriter } from './bytes.js';
import type { Class } from './classes.js';
import { hasPrivateFields, identityOf } from './instances.js';
import { decodeKey } from './key-decoder.js';
import * as word from './key-words.js';
import { hashWords, SHORT_STRING_LIMIT, writeKey } from './key-words.js';
import { classIndex, kindOf } from './kinds.js';
import { compareValues } from './order.js';
import { notSerializable } from './refusal.js';
import { encodeValue } from './rows.js';

const MAX_DEPTH = 200;
/** A tuple of up to this many parts, of 16 words at most, always has room. */
const SHORT_TUPLE = 6;
const double = new Float64Array(1);
const doubleWords = new Int32Array(double.buffer);
const long = new BigInt64Array(double.buffer);

/**
 * Holds one key at a time in canonical form (see key-words.ts). Tables and shuffle blocks keep these words and not the
 * key itself, so that equality is a comparison of integers and no key pins the text that it was cut from.
 */
export class KeyBuffer {
  words = new Int32Array(1 + SHORT_TUPLE * 16);
  /** Words that identify the key. */
  size = 0;
  /** With the restoring words. */
  fullSize = 0;
  hash = 0;
  private readonly fieldOrder: number[] = [];
  private fieldCount = 0;
  private needsOriginal = false;
  private names: string[] = [];
  private sortedNames: string[] = [];
  private positions: number[] = [];

  constructor(private readonly classes: readonly Class[]) {}

  set(key: unknown): void {
    if (isSmallInteger(key)) {
      const first = (key << 1) | 1;
      this.words[0] = first;
      this.size = this.fullSize = 1;
      this.hash = word.finishHash(word.mixWord(word.HASH_START, first));
    } else {
      this.setWords(key);
      this.hash = hashWords(this.words, this.size, 0);
    }
  }

  /** As `set`, but leaves `hash` out of date. */
  setWords(key: unknown): void {
    this.size = 0;
    if (Array.isArray(key) ? this.putShortTuple(key) : this.putShort(key)) this.fullSize = this.size;
    else this.setAny(key);
  }

  get(): unknown {
    return decodeKey(this.words, this.size, this.fullSize, this.classes);
  }

  /** Takes a key that is in canonical form already. */
  load(source: Int32Array, start: number, size: number, fullSize: number, hash: number): void {
    if (fullSize > this.words.length) this.words = new Int32Array(fullSize * 2);
    const words = this.words;
    for (let i = 0; i < fullSize; i++) words[i] = source[start + i];
    this.size = size;
    this.fullSize = fullSize;
    this.hash = hash;
  }

  write(out: ByteWriter): void {
    out.ensure(9 + this.fullSize * 4);
    out.pos = writeKey(out.view, out.pos, this.words, 0, this.size, this.fullSize);
  }

  /** Reads what `write` wrote, and gives the position after it. */
  read(view: DataView, start: number): number {
    let pos = start;
    let size = view.getUint8(pos++);
    let fullSize = size;
    if (size === 255) {
      size = view.getInt32(pos, true);
      fullSize = view.getInt32(pos + 4, true);
      pos += 8;
    }
    if (fullSize > this.words.length) this.words = new Int32Array(fullSize * 2);
    const words = this.words;
    for (let i = 0; i < fullSize; i++, pos += 4) words[i] = view.getInt32(pos, true);
    this.size = size;
    this.fullSize = fullSize;
    this.hash = hashWords(words, size, 0);
    return pos;
  }

  partition(count: number): number {
    return word.partitionOfKey(this.words[0], this.hash, count);
  }

  private setAny(key: unknown): void {
    this.size = 0;
    this.needsOriginal = false;
    this.fieldCount = 0;
    this.put(key, 0);
    const size = this.size;
    if (this.needsOriginal) {
      this.push(word.RESTORE_ORIGINAL);
      const original = encodeValue(key, this.classes);
      this.push(original.length);
      this.putBytes(original);
    } else if (this.fieldCount > 0) {
      this.push(word.RESTORE_FIELD_ORDER);
      for (let i = 0; i < this.fieldCount; i++) this.push(this.fieldOrder[i]);
    }
    this.fullSize = this.size;
    this.size = size;
  }

  private putShortTuple(key: unknown[]): boolean {
    const { length } = key;
    if (length > SHORT_TUPLE) return false;
    const { words } = this;
    let size = 1;
    words[0] = (length << 6) | (word.ARRAY << 2);
    for (let i = 0; i < length; i++) {
      const part = key[i];
      if (isSmallInteger(part)) words[size++] = (part << 1) | 1;
      else {
        this.size = size;
        if (!this.putShort(part)) return false;
        size = this.size;
      }
    }
    this.size = size;
    return true;
  }

  /** Puts a key of the commonest kinds, which need no restoring words. The caller has made room for 16 words. */
  private putShort(key: unknown): boolean {
    if (typeof key === 'string') return key.length < SHORT_STRING_LIMIT && this.putShortString(key);
    if (typeof key === 'number') {
      if (Object.is(key, -0)) return false;
      this.putNumber(key);
    } else if (typeof key === 'boolean') this.words[this.size++] = (key ? word.TRUE : word.FALSE) << 6;
    else if (typeof key === 'bigint') return this.putSmallBigInt(key);
    else if (key instanceof Date && key.constructor === Date) {
      this.words[this.size++] = word.DATE << 2;
      this.putNumber(key.getTime());
    } else return false;
    return true;
  }

  /** Puts the digits that `toString` would give, which is a call into the runtime. */
  private putSmallBigInt(key: bigint): boolean {
    if (BigInt.asIntN(64, key) !== key) return false;
    long[0] = key;
    if (doubleWords[1] >>> 21 !== 0) return false;
    const value = doubleWords[1] * 2 ** 32 + (doubleWords[0] >>> 0);
    let length = 1;
    for (let power = 10; power <= value; power *= 10) length++;
    const { words, size } = this;
    words[size] = word.BIGINT << 2;
    words[size + 1] = (length << 2) | 2;
    for (let i = 1; i <= length >> 2; i++) words[size + 1 + i] = 0;
    // Nine digits at a time fit the integers that V8 divides quickly.
    const high = Math.floor(value / 1e9);
    let rest = (value - high * 1e9) | 0;
    for (let at = length; at > 0; at--) {
      const next = (rest / 10) | 0;
      words[size + 1 + (at >> 2)] |= (48 + rest - next * 10) << ((at & 3) << 3);
      rest = at === length - 8 ? high | 0 : next;
    }
    this.size = size + 2 + (length >> 2);
    return true;
  }

  /** The caller has made room for 16 words. False if the string is not Latin-1. */
  private putShortString(text: string): boolean {
    const words = this.words;
    const length = text.length;
    let size = this.size;
    let current = (length << 2) | 2;
    let shift = 8;
    let seen = 0;
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      seen |= code;
      if (shift === 32) {
        words[size++] = current;
        current = code;
        shift = 8;
      } else {
        current |= code << shift;
        shift += 8;
      }
    }
    if (seen > 0xff) return false;
    words[size] = current;
    this.size = size + 1;
    return true;
  }

  private put(key: unknown, depth: number): void {
    this.reserve(16);
    if (this.putShort(key)) return;
    if (typeof key === 'string') this.putString(key);
    else if (typeof key === 'number') this.putNumber(key);
    else if (typeof key === 'object' && key !== null) this.putObject(key, depth + 1);
    else if (typeof key === 'bigint') {
      this.header(word.BIGINT, 0);
      this.putString(key.toString());
    } else if (typeof key === 'function' && this.classes.includes(key as Class)) {
      this.header(word.INSTANCE, this.classes.indexOf(key as Class));
      this.header(word.OPAQUE, 0);
      this.needsOriginal = true;
    } else if (typeof key === 'function' || typeof key === 'symbol') this.putOpaque(key);
    else this.header(word.CONSTANT, word.CONSTANTS.indexOf(key));
  }

  /** The caller has made room for three words. */
  private putNumber(key: number): void {
    const { words, size } = this;
    this.size = size + 1;
    if ((key << 1) >> 1 === key) {
      if (key === 0 && 1 / key < 0) this.needsOriginal = true;
      words[size] = (key << 1) | 1;
    } else if (Number.isNaN(key)) words[size] = (word.CONSTANTS.length - 1) << 6;
    else {
      double[0] = key;
      words[size] = word.DOUBLE << 2;
      words[size + 1] = doubleWords[0];
      words[size + 2] = doubleWords[1];
      this.size = size + 3;
    }
  }

  private putString(text: string): void {
    const length = text.length;
    this.reserve(length + 16);
    if (length < SHORT_STRING_LIMIT && this.putShortString(text)) return;
    let wide = false;
    for (let i = 0; i < length && !wide; i++) wide = text.charCodeAt(i) > 0xff;
    this.header(wide ? word.UTF16 : word.LATIN1, length);
    const words = this.words;
    const bits = wide ? 16 : 8;
    for (let i = 0; i < length; ) {
      let current = 0;
      for (let shift = 0; shift < 32 && i < length; shift += bits) current |= text.charCodeAt(i++) << shift;
      words[this.size++] = current;
    }
  }

  private putObject(key: object, depth: number): void {
    if (depth > MAX_DEPTH) {
      throw new MillraceError('NOT_SERIALIZABLE', `A key is circular, or nested more than ${MAX_DEPTH} deep.`);
    }
    if (Array.isArray(key)) {
      this.header(word.ARRAY, key.length);
      for (let i = 0; i < key.length; i++) {
        if (key[i] === undefined && !(i in key)) this.needsOriginal = true;
        this.put(key[i], depth);
      }
      return;
    }
    const prototype = Object.getPrototypeOf(key);
    if (prototype === Object.prototype) this.putFields(key as Record<string, unknown>, depth);
    else this.putUnusual(key, prototype, depth);
  }

  private putUnusual(key: object, prototype: object | null, depth: number): void {
    // The tag, unlike instanceof, also knows objects from another realm.
    const tag = Object.prototype.toString.call(key).slice(8, -1);
    if (tag === 'Date') {
      this.header(word.DATE, 0);
      this.putNumber((key as Date).getTime());
      return;
    }
    this.needsOriginal = true;
    if (tag === 'Uint8Array') {
      this.header(word.BYTES, (key as Uint8Array).length);
      this.putBytes(key as Uint8Array);
    } else if (tag === 'Map' || tag === 'Set') {
      this.header(word.COLLECTION, tag === 'Map' ? 0 : 1);
      this.put([...(key as Iterable<unknown>)].sort(compareValues), depth);
    } else if (tag === 'Object' || (classIndex(prototype, this.classes) >= 0 && kindOf(prototype).base === 'Object')) {
      if (hasPrivateFields(prototype)) throw notSerializable(key, key);
      const index = classIndex(prototype, this.classes);
      if (index >= 0) this.header(word.INSTANCE, index);
      const identity = identityOf(key);
      if (identity !== undefined) this.putString(identity);
      else this.putFields(key as Record<string, unknown>, depth);
    } else {
      this.putOpaque(key);
    }
  }

  private putFields(key: Record<string, unknown>, depth: number): void {
    if (!hasNames(key, this.names)) {
      const names = Object.keys(key);
      this.names = names;
      this.sortedNames = [...names].sort();
      const positions = new Map(this.sortedNames.map((name, position) => [name, position]));
      this.positions = names.map((name) => positions.get(name) as number);
    }
    const sorted = this.sortedNames;
    for (let i = 0; i < sorted.length; i++) this.fieldOrder[this.fieldCount++] = this.positions[i];
    this.header(word.OBJECT, sorted.length);
    for (const name of sorted) {
      this.putString(name);
      this.put(key[name], depth);
    }
  }

  /** The codec either gives comparable bytes or says why this cannot be kept. */
  private putOpaque(key: unknown): void {
    const bytes = encodeValue(key, this.classes);
    this.header(word.OPAQUE, bytes.length);
    this.putBytes(bytes);
  }

  private putBytes(bytes: Uint8Array): void {
    const count = Math.ceil(bytes.length / 4);
    this.reserve(count);
    if (count > 0) this.words[this.size + count - 1] = 0;
    new Uint8Array(this.words.buffer, this.size * 4).set(bytes);
    this.size += count;
  }

  private header(type: number, length: number): void {
    if (length > word.MAX_LENGTH) {
      throw new MillraceError('LIMIT_EXCEEDED', `A key holds ${length} elements; the limit is ${word.MAX_LENGTH}.`);
    }
    this.push((length << 6) | (type << 2));
  }

  private push(value: number): void {
    this.reserve(1);
    this.words[this.size++] = value;
  }

  reserve(extra: number): void {
    if (this.size + extra <= this.words.length) return;
    const grown = new Int32Array((this.size + extra) * 2);
    grown.set(this.words);
    this.words = grown;
  }
}

function isSmallInteger(key: unknown): key is number {
  return typeof key === 'number' && Object.is((key << 1) >> 1, key);
}

/** `for in` walks V8's cached names, where Object.keys would copy them. */
function hasNames(object: object, names: readonly string[]): boolean {
  let count = 0;
  for (const name in object) {
    // biome-ignore lint/suspicious/noPrototypeBuiltins: V8 removes this form of the test inside for-in
    if (name !== names[count++] || !Object.prototype.hasOwnProperty.call(object, name)) return false;
  }
  return count === names.length;
}
