// AssemblyScript. The loops of src/summaries/key-grid.ts.

import {
  CELLS,
  CODES,
  DIGITS,
  GROUPS,
  MAX_ENTRIES,
  MISSED,
  MISSING,
  NULLS,
  RANGE,
  SLICE,
  SLOTS,
  VALUES,
} from './summary-layout';

/** Adding it rounds a small double, and leaves that integer in the low word. */
const ROUNDER: f64 = 6755399441055744;

/** Gives the null rows the value of another. False if there is none. */
export function fillNulls(count: i32): bool {
  let first = 0;
  while (first < count && load<u8>(first, NULLS)) first++;
  const other = load<i64>(first << 3, VALUES);
  for (let i = 0; i < count; i++)
    store<i64>(i << 3, select<i64>(other, load<i64>(i << 3, VALUES), load<u8>(i, NULLS)), VALUES);
  return first < count;
}

/** Sets RANGE. False if a value is a fraction or NaN. */
export function wholeRange(count: i32): bool {
  const rounder = f64x2.splat(ROUNDER);
  let low = v128.load64_splat(VALUES);
  let high = low;
  let odd = i32x4.splat(0);
  v128.store(count << 3, low, VALUES);
  for (let at = 0; at < count << 3; at += 16) {
    const values = v128.load(at, VALUES);
    odd = v128.or(odd, f64x2.ne(f64x2.sub(f64x2.add(values, rounder), rounder), values));
    low = f64x2.pmin(low, values);
    high = f64x2.pmax(high, values);
  }
  store<f64>(RANGE, min(f64x2.extract_lane(low, 0), f64x2.extract_lane(low, 1)));
  store<f64>(RANGE, max(f64x2.extract_lane(high, 0), f64x2.extract_lane(high, 1)), 8);
  return !v128.any_true(odd);
}

/** Sets CODES to the values' digits, where that of `low` is 1. */
export function numberDigits(count: i32, low: f64): void {
  const shift = f64x2.splat(ROUNDER - low + 1);
  for (let at = 0; at < count << 2; at += 16) {
    const first = f64x2.add(v128.load(at << 1, VALUES), shift);
    const second = f64x2.add(v128.load(at << 1, VALUES + 16), shift);
    v128.store(at, i32x4.shuffle(first, second, 0, 2, 4, 6), CODES);
  }
}

/** Turns CODES from entries into their digits. */
export function entryDigits(count: i32): void {
  for (let at = 0; at < count << 2; at += 4)
    store<i32>(at, load<i32>((load<i32>(at, CODES) & (MAX_ENTRIES - 1)) << 2, DIGITS), CODES);
}

/** Appends each row's digit to its cell. That of a null is 0. */
export function appendDigits(count: i32, span: i32, hasNulls: bool): void {
  const factor = i32x4.splat(span);
  for (let at = 0; at < count << 2; at += 16) {
    let digits = v128.load(at, CODES);
    if (hasNulls) {
      const nulls = i32x4.extend_low_i16x8_u(v128.load8x8_u(at >> 2, NULLS));
      digits = v128.and(digits, i32x4.eq(nulls, i32x4.splat(0)));
    }
    v128.store(at, i32x4.add(i32x4.mul(v128.load(at, CELLS), factor), digits), CELLS);
  }
}

/** Sets the groups that the grid knows, until a slice of rows is missing. Gives the next row. */
export function recallCells(first: i32, count: i32): i32 {
  let missed = 0;
  let row = first;
  for (; row < count; row++) {
    const group = load<i32>(load<i32>(row << 2, CELLS) << 2, SLOTS) - 1;
    store<i32>(row << 2, group, GROUPS);
    if (group >= 0) continue;
    if (missed === SLICE) break;
    store<i32>(missed++ << 2, row, MISSING);
  }
  store<i32>(MISSED, missed);
  return row;
}

/** Once the missing rows have their groups. A cell holds its group plus one. */
export function learnCells(): void {
  for (let i = 0; i < load<i32>(MISSED); i++) {
    const at = load<i32>(i << 2, MISSING) << 2;
    store<i32>(load<i32>(at, CELLS) << 2, load<i32>(at, GROUPS) + 1, SLOTS);
  }
}
