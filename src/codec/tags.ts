// These numbers are stored in object files (see docs/encoding.md), so they never change.

/** A value's first byte. An enum, because bundlers inline its members. */
export enum Tag {
  // Below ShortString the tag is itself an integer. The next three ranges add a length or an index to their start.
  ShortString = 0x40,
  Shape = 0x80,
  ShortArray = 0xc0,
  Float64 = 0xd0,
  Int16 = 0xd1,
  Int32 = 0xd2,
  Undefined = 0xd3,
  Null = 0xd4,
  False = 0xd5,
  True = 0xd6,
  Utf8 = 0xd7,
  Utf16 = 0xd8,
  BigInt64 = 0xd9,
  BigInt = 0xda,
  Array = 0xdb,
  KeyedArray = 0xdc,
  FarShape = 0xdd,
  Object = 0xde,
  Date = 0xdf,
  RegExp = 0xe0,
  Map = 0xe1,
  Set = 0xe2,
  Error = 0xe3,
  Boxed = 0xe4,
  Binary = 0xe5,
  Subclass = 0xe6,
  Graph = 0xe7,
  Reference = 0xe8,
  Class = 0xe9,
  Inner = 0xea,
  FineDate = 0xeb,
  // Only shuffles write these two, so they are in no file. Two bytes follow: the size of the rest, or 0 if that is large.
  /** Then any value. */
  Sized = 0xf0,
  /** Plus the index of a template. Then its leaves. */
  Template = 0xf1,
}

export const SIZED_HEADER = 3;

/** An object's prototype. A registered class is FirstClass plus its index. */
export enum Prototype {
  Plain = 0,
  Null = 1,
  FirstClass = 2,
}

export const BINARY_TYPES: readonly string[] = [
  'ArrayBuffer',
  'DataView',
  'Buffer',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int8Array',
  'Uint16Array',
  'Int16Array',
  'Uint32Array',
  'Int32Array',
  'Float32Array',
  'Float64Array',
  'BigUint64Array',
  'BigInt64Array',
  'Float16Array',
];

export const ERROR_TYPES: readonly string[] = [
  'Error',
  'EvalError',
  'RangeError',
  'ReferenceError',
  'SyntaxError',
  'TypeError',
  'URIError',
  'AggregateError',
];
