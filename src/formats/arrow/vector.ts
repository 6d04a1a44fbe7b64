import type { Texts } from '../../columns/texts.js';

/** Some consecutive values of one field, checked and ready. Reading them cannot fail. */
export interface Vector {
  /** 1 for each null. Undefined if there is none. */
  readonly nulls: Uint8Array | undefined;
  /** The value, or null. No two calls share anything that can be changed. */
  at(index: number): unknown;
  // At most one of the following is set, for those who can use something quicker than `at`.
  /** The values themselves, or with `create`, what they are made of. */
  readonly values?: ArrayLike<unknown>;
  readonly create?: (stored: never) => unknown;
  readonly texts?: Texts;
  /** Indexes into a dictionary's `entries`. Where those are strings that came in one piece, `source` has their bytes. */
  readonly coded?: { readonly codes: Int32Array; readonly entries: readonly unknown[]; readonly source?: Texts };
}

type Nulls = Vector['nulls'];

/** `value` is asked only for values that are not null. */
export function computed(nulls: Nulls, value: (index: number) => unknown): Vector {
  return { nulls, at: nulls ? (index) => (nulls[index] ? null : value(index)) : value };
}

export function direct(nulls: Nulls, values: ArrayLike<unknown>, create?: Vector['create']): Vector {
  const { at } = computed(nulls, create ? (index) => create(values[index] as never) : (index) => values[index]);
  return { nulls, at, values, create };
}

/** Bits as bytes, from bit `first` on. A bit that is set gives `set`, and any other the opposite. */
export function spreadBits(bits: Uint8Array, first: number, count: number, set: 0 | 1): Uint8Array {
  const bytes = new Uint8Array(count);
  for (let i = 0; i < count; i++) bytes[i] = ((bits[(first + i) >> 3] >> ((first + i) & 7)) & 1) ^ set ^ 1;
  return bytes;
}

interface ArrayType<T> {
  new (buffer: ArrayBuffer, offset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** Copies only bytes that are not aligned. */
export function typed<T>(type: ArrayType<T>, bytes: Uint8Array): T {
  const { buffer, byteOffset, length } =
    bytes.byteOffset % type.BYTES_PER_ELEMENT === 0 ? bytes : new Uint8Array(bytes);
  return new type(buffer as ArrayBuffer, byteOffset, length / type.BYTES_PER_ELEMENT);
}

/** Integers as numbers, which round those beyond 2^53. */
export function integers(bytes: Uint8Array, bits: number, signed: number | boolean): ArrayLike<number> {
  if (bits === 8) return signed ? typed(Int8Array, bytes) : bytes;
  if (bits === 16) return signed ? typed(Int16Array, bytes) : typed(Uint16Array, bytes);
  if (bits === 32) return signed ? typed(Int32Array, bytes) : typed(Uint32Array, bytes);
  const words = typed(Int32Array, bytes);
  const numbers = new Float64Array(words.length / 2);
  for (let i = 0; i < numbers.length; i++) {
    numbers[i] = (signed ? words[2 * i + 1] : words[2 * i + 1] >>> 0) * 2 ** 32 + (words[2 * i] >>> 0);
  }
  return numbers;
}
