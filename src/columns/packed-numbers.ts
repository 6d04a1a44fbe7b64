import { bytesOf } from '../codec/bytes.js';
import type { PackedNumbers } from './row-group.js';

const ARRAYS = { u8: Uint8Array, u16: Uint16Array, i32: Int32Array, f32: Float32Array, f64: Float64Array };

export type Numbers = Uint8Array | Uint16Array | Int32Array | Float32Array | Float64Array;

/** The scales to try, best first: decimals have few digits, and dates are whole days or seconds. */
const SCALES = { whole: [1], number: [1, 10, 100, 1000, 10_000, 100_000, 1_000_000], date: [86_400_000, 1000, 1] };

/** Adds a segment for `values` if they need one. What is read back is the same, to the bit. */
export function packNumbers(values: Float64Array, kind: keyof typeof SCALES, segments: Uint8Array[]): PackedNumbers {
  const [least, greatest] = rangeOf(values);
  const range = Number.isFinite(least) && Number.isFinite(greatest) ? ([least, greatest] as const) : undefined;
  for (const scale of range ? SCALES[kind] : []) {
    const [times, over] = kind === 'date' ? [1, scale] : [scale, 1];
    const [low, high] = [least, greatest].map((value) => nearest(value, times, over));
    if (high - low >= 2 ** 31 || !Number.isSafeInteger(low) || !Number.isSafeInteger(high)) continue;
    if (kind !== 'whole' && !areWhole(values, times, over)) continue;
    if (low === high) return { type: 'u8', base: low, scale, range };
    const type = high - low < 2 ** 8 ? 'u8' : high - low < 2 ** 16 ? 'u16' : 'i32';
    const stored = new ARRAYS[type](values.length);
    // Counts and codes are read without their base.
    const base = low >= 0 && high < { u8: 2 ** 8, u16: 2 ** 16, i32: 2 ** 31 }[type] ? 0 : low;
    if (scale === 1 && base === 0) stored.set(values);
    else stored.set(scaled(values, times, over, base));
    return { segment: segments.push(bytesOf(stored)) - 1, type, base, scale, range };
  }
  const type = areSingle(values) ? 'f32' : 'f64';
  return { segment: segments.push(bytesOf(new ARRAYS[type](values))) - 1, type, base: 0, scale: 1, range };
}

function nearest(value: number, times: number, over: number): number {
  return Math.floor((value * times) / over + 0.5);
}

function rangeOf(values: Float64Array): [number, number] {
  let least = Infinity;
  let greatest = -Infinity;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (value < least) least = value;
    if (value > greatest) greatest = value;
  }
  return [least, greatest];
}

function areWhole(values: Float64Array, times: number, over: number): boolean {
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if ((nearest(value, times, over) * over) / times !== value || Object.is(value, -0)) return false;
  }
  return true;
}

function areSingle(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (Math.fround(values[i]) !== values[i]) return false;
  return true;
}

let scratch = new Int32Array(0);

/** Always in the same type of array, so that one compiled loop serves every width. */
function scaled(values: Float64Array, times: number, over: number, base: number): Int32Array {
  const { length } = values;
  if (scratch.length < length && length <= 2 ** 18) scratch = new Int32Array(2 ** 18);
  const whole = length <= scratch.length ? scratch.subarray(0, length) : new Int32Array(length);
  for (let i = 0; i < length; i++) whole[i] = nearest(values[i], times, over) - base;
  return whole;
}

/** The stored numbers, without base or scale. */
export function storedNumbers(packed: PackedNumbers, count: number, segments: readonly Uint8Array[]): Numbers {
  if (packed.segment === undefined) return new Uint8Array(count);
  const type = ARRAYS[packed.type];
  const given = segments[packed.segment];
  // A store may give bytes at any offset.
  const bytes = given.byteOffset % type.BYTES_PER_ELEMENT === 0 ? given : new Uint8Array(given);
  return new type(bytes.buffer as ArrayBuffer, bytes.byteOffset, count);
}

/** Counts, codes or tags, as they were given. */
export function wholeNumbers(packed: PackedNumbers, count: number, segments: readonly Uint8Array[]): Numbers {
  const stored = storedNumbers(packed, count, segments);
  if (packed.base === 0) return stored;
  const whole = new Int32Array(stored);
  for (let i = 0; i < count; i++) whole[i] += packed.base;
  return whole;
}

/** Where each of some runs starts, and where the last one ends. */
export function offsetsOf(lengths: PackedNumbers, count: number, segments: readonly Uint8Array[]): Int32Array {
  const offsets = new Int32Array(count + 1);
  const { base } = lengths;
  offsets.set(storedNumbers(lengths, count, segments), 1);
  for (let i = 0; i < count; i++) offsets[i + 1] += offsets[i] + base;
  return offsets;
}
