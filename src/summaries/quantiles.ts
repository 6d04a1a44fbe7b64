import { MillraceError } from '../errors.js';
import { asNumber } from './numeric-text.js';
import type { Reducer, Setting } from './reducer.js';

/**
 * A level that holds this many values is sorted, and hands every other one to the next level, where each counts twice.
 * That moves any rank by at most the weight of one value, so each level adds at most 1 / CAPACITY of the count to the
 * error. Up to 10^12 values there are under 30 levels, which keeps it below 1%.
 */
const CAPACITY = 4096;

/** Fewer numbers than this take less room in an ordinary array. */
const LEAST_RUN = 24;

/** Some numbers, in no order. */
interface Bag {
  count: number;
  loose: number[];
  runs: Float64Array[] | undefined;
}

/** Its own numbers count once. */
export interface Quantiles extends Bag {
  /** Those of `levels[i]` count 2^(i + 1) times. `odd` says which half a level is handed next, so that errors cancel. */
  levels: (Bag & { odd: boolean })[] | undefined;
  /** The lowest and highest of all that went into levels, which keep the quantiles 0 and 1 exact. */
  ends: Float64Array | undefined;
  /** Whether the numbers are the times of dates. Undefined until there is one. */
  dates: boolean | undefined;
}

function put(bag: Bag, numbers: ArrayLike<number>, isOwn: boolean): void {
  bag.count += numbers.length;
  if (numbers.length < LEAST_RUN || !(numbers instanceof Float64Array)) {
    for (let i = 0; i < numbers.length; i++) bag.loose.push(numbers[i]);
    return;
  }
  bag.runs ??= [];
  bag.runs.push(isOwn ? numbers : numbers.slice());
}

function pour(bag: Bag, { loose, runs = [] }: Bag): void {
  put(bag, loose, true);
  for (const run of runs) put(bag, run, true);
}

function numbersIn({ count, loose, runs = [] }: Bag, numbers = new Float64Array(count)): Float64Array {
  numbers.set(loose);
  let at = loose.length;
  for (const run of runs) {
    numbers.set(run, at);
    at += run.length;
  }
  return numbers;
}

/** Both lists are sorted. */
function endsOf(ends: Float64Array | undefined, sorted: Float64Array): Float64Array {
  const all = Float64Array.of(...(ends ?? []), ...sorted.subarray(0, 1), ...sorted.subarray(-1)).sort();
  return Float64Array.of(all[0], all[all.length - 1]);
}

function compact(state: Quantiles): void {
  for (let height = 0; height <= (state.levels?.length ?? 0); height++) {
    const from = state.levels?.[height - 1] ?? state;
    if (from.count < CAPACITY) continue;
    state.levels ??= [];
    state.levels[height] ??= { count: 0, loose: [], runs: undefined, odd: false };
    const to = state.levels[height];
    const sorted = numbersIn(from).sort();
    const half = new Float64Array(sorted.length >> 1);
    for (let i = 0, first = Number(to.odd); i < half.length; i++) half[i] = sorted[2 * i + first];
    put(to, half, true);
    to.odd = !to.odd;
    state.ends = endsOf(state.ends, sorted);
    [from.count, from.loose, from.runs] = [0, [], undefined];
    put(from, sorted.subarray(half.length * 2), false);
  }
}

/** Moves the values below `pivot` to the front of a range, and gives where they end. It has no branch to mispredict. */
function partition(values: Float64Array, start: number, end: number, pivot: number): number {
  let below = start;
  for (let i = start; i < end; i++) {
    const value = values[i];
    values[i] = values[below];
    values[below] = value;
    below += +(value < pivot);
  }
  return below;
}

/** Moves the values that equal `least` to the front of a range, and gives where they end. */
function gatherLeast(values: Float64Array, start: number, end: number, least: number): number {
  let equal = start;
  for (let i = start; i < end; i++) {
    const value = values[i];
    if (value !== least) continue;
    values[i] = values[equal];
    values[equal++] = value;
  }
  return equal;
}

/** The value of rank `rank`, where none is NaN. It leaves that in its sorted place, with none less after it. */
function select(values: Float64Array, rank: number): number {
  let start = 0;
  let end = values.length;
  // Bad pivots could go on for long, so a sort takes over.
  for (let rounds = 64; rounds > 0; rounds--) {
    const a = values[start];
    const b = values[(start + end) >>> 1];
    const c = values[end - 1];
    const pivot = Math.max(Math.min(a, b), Math.min(Math.max(a, b), c));
    const below = partition(values, start, end, pivot);
    if (rank < below) end = below;
    else if (below > start) start = below;
    else {
      start = gatherLeast(values, start, end, pivot);
      if (rank < start) return values[rank];
    }
  }
  return values.subarray(start, end).sort()[rank - start];
}

function leastFrom(values: Float64Array, start: number): number {
  let least = values[start];
  for (let i = start + 1; i < values.length; i++) if (values[i] < least) least = values[i];
  return least;
}

interface Ranks {
  readonly count: number;
  at(rank: number): number;
}

function exactRanks(values: Float64Array, questions: number): Ranks {
  // A sort puts NaN last, where comparisons could not.
  const isSorted = questions > 4 || values.includes(Number.NaN);
  if (isSorted) values.sort();
  let placed = Number.NaN;
  return {
    count: values.length,
    at(rank) {
      if (isSorted) return values[rank];
      if (rank === placed + 1) return leastFrom(values, rank);
      placed = rank;
      return select(values, rank);
    },
  };
}

function weightedRanks(bags: readonly Bag[]): Ranks {
  const levels = bags.map((bag) => numbersIn(bag).sort());
  const all = numbersIn({ count: bags.reduce((sum, bag) => sum + bag.count, 0), loose: [], runs: levels }).sort();
  /** How many values are no greater than each of `all`. */
  const reach = new Float64Array(all.length);
  for (const [height, values] of levels.entries()) {
    for (let i = 0, passed = 0; i < all.length; i++) {
      while (passed < values.length && (values[passed] <= all[i] || Number.isNaN(all[i]))) passed++;
      reach[i] += passed * 2 ** height;
    }
  }
  return { count: reach[all.length - 1], at: (rank) => all[reach.findIndex((count) => count > rank)] };
}

/** Between the two nearest values, as SQL's `quantile_cont` is. */
function interpolate({ count, at }: Ranks, fraction: number): number {
  const place = (count - 1) * fraction;
  const share = place - Math.floor(place);
  const low = at(Math.floor(place));
  const high = share === 0 ? low : at(Math.ceil(place));
  return low === high ? low : low * (1 - share) + high * share;
}

export function quantiles(setting: Setting, asked: number | readonly number[], exact: boolean): Reducer<Quantiles> {
  const fractions = typeof asked === 'number' ? [asked] : asked;
  const noteKind = (state: Quantiles, dates: boolean | undefined): void => {
    state.dates ??= dates;
    if (dates === undefined || state.dates === dates) return;
    throw new MillraceError('INVALID_ARGUMENT', `${setting.label} met both dates and numbers. Make them one kind.`);
  };
  // A new array for each group would keep the collector busy.
  let room = new Float64Array(0);
  const roomFor = (count: number) => {
    if (count > room.length) room = new Float64Array(Math.ceil(count * 1.125));
    return room.subarray(0, count);
  };
  return {
    start: () => ({ count: 0, loose: [], runs: undefined, levels: undefined, ends: undefined, dates: undefined }),
    add(state, value) {
      const isDate = typeof value === 'object' && value instanceof Date;
      const number = isDate ? value.getTime() : asNumber(value, setting);
      if (number === undefined) return state;
      if (state.dates !== isDate) noteKind(state, isDate);
      state.loose.push(number);
      if (++state.count >= CAPACITY && !exact) compact(state);
      return state;
    },
    keepsAll: exact,
    addNumbers(state, numbers) {
      noteKind(state, false);
      // Short lists sort faster.
      for (let at = 0, step = exact ? numbers.length : CAPACITY; at < numbers.length; at += step) {
        put(state, step < numbers.length ? numbers.subarray(at, at + step) : numbers, exact);
        if (!exact) compact(state);
      }
      return state;
    },
    merge(state, later) {
      noteKind(state, later.dates);
      pour(state, later);
      if (later.ends) state.ends = endsOf(state.ends, later.ends);
      for (const [height, level] of later.levels?.entries() ?? []) {
        state.levels ??= [];
        if (state.levels[height]) pour(state.levels[height], level);
        else state.levels[height] = level;
      }
      if (!exact) compact(state);
      return state;
    },
    finish(state) {
      const { levels, dates } = state;
      if (dates === undefined) return null;
      const ranks = levels
        ? weightedRanks([state, ...levels])
        : exactRanks(numbersIn(state, roomFor(state.count)), fractions.length);
      const ends = levels && endsOf(state.ends, numbersIn(state).sort());
      const found = fractions.map((fraction) => {
        const value = ends && fraction % 1 === 0 ? ends[fraction] : interpolate(ranks, fraction);
        return dates ? new Date(Math.round(value)) : value;
      });
      return typeof asked === 'number' ? found[0] : found;
    },
  };
}
