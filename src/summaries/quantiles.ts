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

function numbersIn({ count, loose, runs = [] }: Bag): Float64Array {
  const numbers = new Float64Array(count);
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

/** Puts the value of rank `rank` in its sorted place, with none greater before it and none less after it. */
function select(values: Float64Array, rank: number): void {
  let low = 0;
  let high = values.length - 1;
  // Bad pivots could go on for long, so a sort takes over.
  for (let rounds = 64; high - low > 16 && rounds > 0; rounds--) {
    const pivot = values[(low + high) >>> 1];
    let left = low;
    let right = high;
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left > right) break;
      const moved = values[left];
      values[left++] = values[right];
      values[right--] = moved;
    }
    if (rank <= right) high = right;
    else if (rank >= left) low = left;
    else return;
  }
  values.subarray(low, high + 1).sort();
}

interface Ranks {
  readonly count: number;
  at(rank: number): number;
}

function exactRanks(values: Float64Array, questions: number): Ranks {
  // A sort puts NaN last, where comparisons could not.
  const isSorted = questions > 4 || values.includes(Number.NaN);
  if (isSorted) values.sort();
  return {
    count: values.length,
    at(rank) {
      if (!isSorted) select(values, rank);
      return values[rank];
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
    addNumbers(state, numbers) {
      noteKind(state, false);
      // Short lists sort faster.
      for (let at = 0, step = exact ? numbers.length : CAPACITY; at < numbers.length; at += step) {
        put(state, step < numbers.length ? numbers.subarray(at, at + step) : numbers, false);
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
      const ranks = levels ? weightedRanks([state, ...levels]) : exactRanks(numbersIn(state), fractions.length);
      const ends = levels && endsOf(state.ends, numbersIn(state).sort());
      const found = fractions.map((fraction) => {
        const value = ends && fraction % 1 === 0 ? ends[fraction] : interpolate(ranks, fraction);
        return dates ? new Date(Math.round(value)) : value;
      });
      return typeof asked === 'number' ? found[0] : found;
    },
  };
}
