// Numbers as ASCII, four digits to a store. Each function gives the offset after what it wrote, and may scribble on
// the three bytes that follow.

/** Room for any number that `putNumber` takes. */
export const NUMBER_BYTES = 24;

/** The four digits of each number below 10,000, in the order of a little-endian word. */
const QUADS = /* @__PURE__ */ new Int32Array(10_000);

/** Must come before `putNumber`. Not done on import, where it would hold up jobs that only read. */
export function prepareDigits(): void {
  if (QUADS[0] !== 0) return;
  for (let n = 0; n < 100; n++) QUADS[n] = 0x30303030 | ((n / 10) << 16) | ((n % 10) << 24);
  for (let n = 100; n < 10_000; n++) QUADS[n] = QUADS[n % 100] | (QUADS[(n / 100) | 0] >> 16);
}

/** Writes the digits of `String(value)`, or gives -1 for a number that is large, tiny or has a long fraction. */
export function putNumber(view: DataView, at: number, value: number): number {
  const whole = value | 0;
  return whole === value && whole >= 0 ? putWhole(view, at, whole) : putDecimal(view, at, value);
}

function putWhole(view: DataView, start: number, value: number): number {
  if (value < 1e4) return putLeading(view, start, value);
  const high = (value / 10_000) | 0;
  let at: number;
  if (high < 1e4) at = putLeading(view, start, high);
  else {
    at = putLeading(view, start, (high / 10_000) | 0) + 4;
    view.setInt32(at - 4, QUADS[high % 10_000], true);
  }
  view.setInt32(at, QUADS[value - Math.imul(high, 10_000)], true);
  return at + 4;
}

/** With no branch, since the lengths in a column follow no pattern. */
function putLeading(view: DataView, at: number, value: number): number {
  const zeros = ((value - 10) >>> 31) + ((value - 100) >>> 31) + ((value - 1000) >>> 31);
  view.setInt32(at, QUADS[value] >> (zeros << 3), true);
  return at + 4 - zeros;
}

/** Times in milliseconds, and many ids, are whole numbers past 32 bits. */
function putLong(view: DataView, start: number, value: number): number {
  if (!(value >= 2 ** 31 && value < 1e15 && Number.isInteger(value))) return -1;
  const high = (value / 1e8) | 0;
  const low = (value - high * 1e8) | 0;
  const at = putWhole(view, start, high);
  view.setInt32(at, QUADS[(low / 10_000) | 0], true);
  view.setInt32(at + 4, QUADS[low % 10_000], true);
  return at + 8;
}

function putTrailing(view: DataView, at: number, value: number): number {
  view.setInt32(at, QUADS[value], true);
  return at + 4 - (Math.clz32(QUADS[value] ^ 0x30303030) >> 3);
}

/** A decimal of at most 15 digits that gives the same double back is the shortest that does. */
function putDecimal(view: DataView, start: number, value: number): number {
  const size = Math.abs(value);
  if (!(size >= 1e-6 && size < 2 ** 31)) return putLong(view, start, value);
  const whole = size | 0;
  const short = Math.floor(size * 1e4 + 0.5);
  const isShort = short / 1e4 === size;
  const scaled = isShort ? short : Math.floor(size * 1e8 + 0.5);
  if (!isShort && (size >= 1e7 || scaled / 1e8 !== size)) return -1;
  view.setUint8(start, 45);
  const at = putWhole(view, value < 0 ? start + 1 : start, whole);
  if (whole === size) return at;
  view.setUint8(at, 46);
  if (isShort) return putTrailing(view, at + 1, (scaled - whole * 1e4) | 0);
  const fraction = (scaled - whole * 1e8) | 0;
  view.setInt32(at + 1, QUADS[(fraction / 10_000) | 0], true);
  return putTrailing(view, at + 5, fraction % 10_000);
}
