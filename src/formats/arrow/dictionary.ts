import { interned } from '../../codec/interned.js';
import { computed, type Vector } from './vector.js';

/** So few strings are made into property names, which V8 compares with a literal by address. */
const MAX_INTERNED = 256;

/** The values that a column's indexes stand for. A stream may add to them as it goes. */
export class Dictionary {
  length = 0;
  /** About the memory held. */
  bytes = 0;
  private readonly pieces: { readonly start: number; readonly vector: Vector }[] = [];
  /** All the values, for as long as rows can share them. */
  private entries: unknown[] | undefined = [];
  private hasNulls = false;

  append(vector: Vector, length: number, bytes: number): void {
    this.pieces.push({ start: this.length, vector });
    this.length += length;
    this.bytes += bytes;
    for (let i = 0; this.entries && i < length; i++) {
      const value = vector.at(i);
      this.hasNulls ||= value === null;
      if (typeof value === 'object' && value !== null) this.entries = undefined;
      else this.entries.push(typeof value === 'string' && this.length <= MAX_INTERNED ? interned(value) : value);
    }
  }

  decode(indexes: ArrayLike<number>, given: Vector['nulls'], path: string): Vector {
    const { entries, pieces, length } = this;
    const codes = new Int32Array(indexes.length);
    for (let i = 0; i < codes.length; i++) {
      if (given?.[i]) continue;
      if (!(indexes[i] >= 0 && indexes[i] < length))
        throw new Error(`column "${path}" has an index outside its dictionary`);
      codes[i] = indexes[i];
    }
    const isNull = (code: number, i: number) => Number(given?.[i] === 1 || entries?.[code] === null);
    const nulls = entries && this.hasNulls ? Uint8Array.from(codes, isNull) : given;
    if (!entries) return computed(nulls, (index) => this.at(codes[index]));
    const source = pieces.length === 1 && length > 0 ? pieces[0].vector.texts : undefined;
    return { ...computed(nulls, (index) => entries[codes[index]]), coded: { codes, entries, source } };
  }

  private at(code: number): unknown {
    const { pieces } = this;
    let low = 0;
    for (let high = pieces.length - 1; low < high; ) {
      const middle = (low + high + 1) >> 1;
      if (pieces[middle].start <= code) low = middle;
      else high = middle - 1;
    }
    return pieces[low].vector.at(code - pieces[low].start);
  }
}
