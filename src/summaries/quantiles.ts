import { MillraceError } from '../errors.js';
import { asNumber } from './numeric-text.js';
import type { Reducer, Setting } from './reducer.js';

/**
 * A level that holds this many values is sorted, and hands every other one to the next level, where each counts twice.
 * That moves any rank by at most the weight of one value, so each level adds at most 1 / CAPACITY of the count to the
 * error. Up to 10^12 values there are under 30 levels, which keeps it below 1%.
 */
const CAPACITY = 4096;

export interface Sample {
  /** The values that count once. */
  values: number[];
  /** Those of `levels[i]` count 2^(i + 1) times. `odd` says which half the level hands on next, so that errors cancel. */
  levels: { values: number[]; odd: boolean }[] | undefined;
  /** Whether the values are the times of dates. Undefined until there is one. */
  dates: boolean | undefined;
}

function append(list: number[], more: readonly number[]): void {
  for (let i = 0; i < more.length; i++) list.push(more[i]);
}

function compact(sample: Sample): void {
  sample.levels ??= [];
  const { levels } = sample;
  for (let height = 0; height <= levels.length; height++) {
    const from = height === 0 ? sample : levels[height - 1];
    if (from.values.length < CAPACITY) continue;
    levels[height] ??= { values: [], odd: false };
    const to = levels[height];
    const sorted = new Float64Array(from.values).sort();
    const paired = sorted.length & ~1;
    for (let i = Number(to.odd); i < paired; i += 2) to.values.push(sorted[i]);
    to.odd = !to.odd;
    from.values = paired < sorted.length ? [sorted[paired]] : [];
  }
}

/** Puts the value of rank `rank` in its sorted place, with none greater before it and none less after it. */
function select(values: Float64Array, rank: number): void {
  let [low, high] = [0, values.length - 1];
  // Bad pivots could go on for long, so a sort takes over.
  for (let rounds = 64; high - low > 16 && rounds > 0; rounds--) {
    const pivot = values[(low + high) >>> 1];
    let [left, right] = [low, high];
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

function exactRanks(list: readonly number[], questions: number): Ranks {
  const values = new Float64Array(list);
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

function weightedRanks(lists: readonly number[][]): Ranks {
  const levels = lists.map((values) => new Float64Array(values).sort());
  const all = new Float64Array(lists.flat()).sort();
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

/** A sketch's lowest and highest values are kept apart, so that the quantiles 0 and 1 are exact. */
export interface Quantiles extends Sample {
  ends: [low: number, high: number] | undefined;
}

function widened(ends: Quantiles['ends'], values: readonly number[]): [number, number] {
  let [low, high] = ends ?? [values[0], values[0]];
  for (let i = 0; i < values.length; i++) {
    if (values[i] < low || Number.isNaN(low)) low = values[i];
    high = Math.max(high, values[i]);
  }
  return [low, high];
}

export function quantiles(setting: Setting, asked: number | readonly number[], exact: boolean): Reducer<Quantiles> {
  const fractions = typeof asked === 'number' ? [asked] : asked;
  const noteKind = (state: Sample, dates: boolean | undefined): void => {
    state.dates ??= dates;
    if (dates === undefined || state.dates === dates) return;
    throw new MillraceError('INVALID_ARGUMENT', `${setting.label} met both dates and numbers. Make them one kind.`);
  };
  const shrink = (state: Quantiles): void => {
    if (state.values.length > 0) state.ends = widened(state.ends, state.values);
    compact(state);
  };
  return {
    start: () => ({ values: [], levels: undefined, dates: undefined, ends: undefined }),
    add(state, value) {
      const isDate = typeof value === 'object' && value instanceof Date;
      const number = isDate ? value.getTime() : asNumber(value, setting);
      if (number === undefined) return state;
      if (state.dates !== isDate) noteKind(state, isDate);
      if (state.values.push(number) >= CAPACITY && !exact) shrink(state);
      return state;
    },
    merge(state, later) {
      noteKind(state, later.dates);
      append(state.values, later.values);
      if (later.ends) state.ends = widened(state.ends, later.ends);
      for (const [height, level] of later.levels?.entries() ?? []) {
        state.levels ??= [];
        if (state.levels[height]) append(state.levels[height].values, level.values);
        else state.levels[height] = level;
      }
      if (!exact && (state.levels || state.values.length >= CAPACITY)) shrink(state);
      return state;
    },
    finish({ values, levels, dates, ends }) {
      if (dates === undefined) return null;
      const ranks = levels
        ? weightedRanks([values, ...levels.map((level) => level.values)])
        : exactRanks(values, fractions.length);
      const found = fractions.map((fraction) => {
        const value = ends && fraction % 1 === 0 ? widened(ends, values)[fraction] : interpolate(ranks, fraction);
        return dates ? new Date(Math.round(value)) : value;
      });
      return typeof asked === 'number' ? found[0] : found;
    },
  };
}
