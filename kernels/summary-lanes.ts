// AssemblyScript. The twins of the lanes in src/summaries/lanes.ts, which do the same arithmetic in the same order.

import { CELLS, GROUPS, NULLS, NUMBERS, PITCH, PLANS, RANGE, SLICE, VALUES } from './summary-layout';

export const COUNT = 0;
export const TOTAL = 1;
export const MOMENTS = 2;
export const LOWEST = 3;
export const HIGHEST = 4;

/** For a slice: where each row's group has its numbers, and the places and values of the rows that are not null. */
const PLACES = CELLS;
const KEPT_PLACES = PLACES + SLICE * 4;
const KEPT_VALUES = KEPT_PLACES + SLICE * 4;

function addCounts(places: i32, end: i32, lane: i32): void {
  for (; places < end; places += 4) {
    const at = load<i32>(places) + lane;
    store<f64>(at, load<f64>(at) + 1);
  }
}

function addTotals(places: i32, end: i32, lane: i32, values: i32): void {
  for (; places < end; places += 4, values += 8) {
    const at = load<i32>(places) + lane;
    store<f64>(at, load<f64>(at) + 1);
    store<f64>(at, load<f64>(at, 8) + load<f64>(values), 8);
  }
}

function addMoments(places: i32, end: i32, lane: i32, values: i32): void {
  for (; places < end; places += 4, values += 8) {
    const at = load<i32>(places) + lane;
    const value = load<f64>(values);
    const count = load<f64>(at) + 1;
    const distance = value - load<f64>(at, 8);
    const mean = load<f64>(at, 8) + distance / count;
    store<f64>(at, count);
    store<f64>(at, mean, 8);
    store<f64>(at, load<f64>(at, 16) + distance * (value - mean), 16);
  }
}

function beats(a: f64, b: f64, descending: bool): bool {
  return descending ? !(a <= b) && !isNaN(b) : !(a >= b) && !isNaN(a);
}

function addLeaders(places: i32, end: i32, lane: i32, values: i32, n: i32, descending: bool): void {
  for (; places < end; places += 4, values += 8) {
    const at = load<i32>(places) + lane;
    const value = load<f64>(values);
    const held = load<f64>(at);
    let place = at + (n << 3);
    if (held < <f64>n) {
      store<f64>(at, held + 1);
      place = at + ((<i32>held + 1) << 3);
    } else if (!inline.always(beats(value, load<f64>(place), descending))) continue;
    for (; place > at + 8 && inline.always(beats(value, load<f64>(place - 8), descending)); place -= 8)
      store<f64>(place, load<f64>(place - 8));
    store<f64>(place, value);
  }
}

/** Gives how many are kept. */
function dropNulls(count: i32, nulls: i32, values: i32): i32 {
  let kept = 0;
  for (let i = 0; i < count; i++) {
    store<i32>(kept << 2, load<i32>(i << 2, PLACES), KEPT_PLACES);
    store<i64>(kept << 3, load<i64>(values + (i << 3)), KEPT_VALUES);
    kept += <i32>(load<u8>(nulls + i) === 0);
  }
  return kept;
}

function addSlice(column: i32, first: i32, count: i32): void {
  const plan = PLANS + (column << 4);
  const kind = load<i32>(plan);
  const lane = NUMBERS + (load<i32>(plan, 4) << 3);
  let values = VALUES + ((column * PITCH + first) << 3);
  let places = PLACES;
  if (load<i32>(plan, 12)) {
    count = dropNulls(count, NULLS + column * PITCH + first, values);
    places = KEPT_PLACES;
    values = KEPT_VALUES;
  }
  const end = places + (count << 2);
  if (kind === COUNT) addCounts(places, end, lane);
  else if (kind === TOTAL) addTotals(places, end, lane, values);
  else if (kind === MOMENTS) addMoments(places, end, lane, values);
  else addLeaders(places, end, lane, values, load<i32>(plan, 8) - 1, kind === HIGHEST);
}

/** These loads overlap, where updates would each wait for their own. */
function fetch(count: i32, stride: i32): void {
  const last = (stride - 1) << 3;
  let seen = 0;
  for (let i = 0; i < count << 2; i += 4) {
    const at = load<i32>(i, PLACES);
    seen ^= load<i32>(at, NUMBERS) ^ load<i32>(at + last, NUMBERS);
  }
  // Or the compiler would drop the loads.
  store<i32>(RANGE, seen);
}

/** Adds columns to their rows' groups. A plan is the lane's kind, offset and width, and whether the column has nulls. */
export function addColumns(columns: i32, rows: i32, stride: i32, isLarge: bool): void {
  const bytes = i32x4.splat(stride << 3);
  for (let first = 0; first < rows; first += SLICE) {
    const count = min(SLICE, rows - first);
    for (let i = 0; i < count << 2; i += 16)
      v128.store(i, i32x4.mul(v128.load((first << 2) + i, GROUPS), bytes), PLACES);
    if (isLarge) fetch(count, stride);
    for (let column = 0; column < columns; column++) addSlice(column, first, count);
  }
}
