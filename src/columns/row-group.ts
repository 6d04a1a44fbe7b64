// Some thousands of rows of any kind, taken apart into columns. A layout is plain data that JSON keeps as it is.

import type { Shapes } from '../codec/shapes.js';

/** Numbers in the narrowest array that gives them back: each is `(stored + base) / scale`, or for a date `* scale`. */
export interface PackedNumbers {
  /** Which of the row group's segments holds them. Without one, every stored number is 0. */
  readonly segment?: number;
  readonly type: 'u8' | 'u16' | 'i32' | 'f32' | 'f64';
  readonly base: number;
  readonly scale: number;
  /** The least and the greatest, leaving out NaN, if both are finite. */
  readonly range?: readonly [number, number];
}

/** Runs of bytes, end to end in one segment. */
export interface PackedBytes {
  readonly segment: number;
  readonly count: number;
  readonly lengths: PackedNumbers;
}

/** What a place holds, where that is not a value of one of its variants. Variant `k` has the tag `FirstVariant + k`. */
export enum Held {
  Null = 0,
  Undefined = 1,
  /** The object has no such field. */
  Missing = 2,
  FirstVariant = 3,
}

/** The values at one place in the rows: the row itself, a field, an index of a tuple, or the items of lists. */
export interface Place {
  readonly count: number;
  /** A `Held` for each value. Left out where all are of the only variant. */
  readonly tags?: PackedNumbers;
  /** Whether some value is `Missing`. */
  readonly optional: boolean;
  /** Each holds only its own values, in order. */
  readonly variants: readonly Variant[];
}

export const LIST_TYPES = { Array, Float64Array, Float32Array, Int32Array, Uint32Array } as const;
export type ListType = keyof typeof LIST_TYPES;

export type Variant =
  | { readonly kind: 'number' | 'boolean' | 'date'; readonly values: PackedNumbers }
  /** The signed halves of 64 bits. */
  | { readonly kind: 'bigint'; readonly low: PackedNumbers; readonly high: PackedNumbers }
  /** UTF-8. With `codes`, the entries are a dictionary. */
  | { readonly kind: 'string'; readonly entries: PackedBytes; readonly codes?: PackedNumbers }
  | { readonly kind: 'object'; readonly names: readonly string[]; readonly places: readonly Place[] }
  | { readonly kind: 'tuple'; readonly places: readonly Place[] }
  | { readonly kind: 'list'; readonly type: ListType; readonly lengths: PackedNumbers; readonly items: Place }
  /** What fits no column, as the codec writes it. */
  | { readonly kind: 'encoded'; readonly entries: PackedBytes; readonly shapes: Shapes };

export interface RowGroup {
  readonly rows: Place;
  /** One that was read from a block has only those that were asked for. */
  readonly segments: readonly Uint8Array[];
}
