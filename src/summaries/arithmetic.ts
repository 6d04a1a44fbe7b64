import { MillraceError } from '../errors.js';
import { asNumber, scaledUp, scaleOf, unitsOf } from './numeric-text.js';
import type { Reducer, Setting } from './reducer.js';

/** Numbers add up in `floats`. Bigints and decimal text add up exactly, to `units` / 10^`scale`. */
export interface Total {
  count: number;
  floats: number;
  units: bigint;
  scale: number;
  hasBigints: boolean;
}

export function totalOf(count: number, floats: number): Total {
  return { count, floats, units: 0n, scale: 0, hasBigints: false };
}

function addUnits(total: Total, units: bigint, scale: number): void {
  if (scale > total.scale) {
    total.units = scaledUp(total.units, scale - total.scale);
    total.scale = scale;
  }
  total.units += scaledUp(units, total.scale - scale);
}

function nearestNumber({ floats, units, scale }: Total): number {
  return units === 0n ? floats : floats + Number(`${units}e-${scale}`);
}

function totalling(setting: Setting, finish: (total: Total) => unknown): Reducer<Total> {
  return {
    start: () => totalOf(0, 0),
    add(total, value) {
      const scale = typeof value === 'string' ? scaleOf(value) : -1;
      if (scale >= 0) addUnits(total, unitsOf(value as string, scale), scale);
      else if (typeof value === 'bigint') {
        addUnits(total, value, 0);
        total.hasBigints = true;
      } else {
        const number = asNumber(value, setting);
        if (number === undefined) return total;
        total.floats += number;
      }
      total.count++;
      return total;
    },
    merge(total, later) {
      total.count += later.count;
      total.floats += later.floats;
      total.hasBigints ||= later.hasBigints;
      addUnits(total, later.units, later.scale);
      return total;
    },
    finish,
  };
}

export function sum(setting: Setting): Reducer<Total> {
  return totalling(setting, (total) => {
    if (!total.hasBigints) return total.count === 0 ? null : nearestNumber(total);
    // Whole numbers may stand among bigints, as `row.count ?? 0` does.
    if (total.scale === 0 && Number.isSafeInteger(total.floats)) return total.units + BigInt(total.floats);
    const remedy = 'Give it a function that makes them one kind, with Number or BigInt.';
    throw new MillraceError(
      'INVALID_ARGUMENT',
      `${setting.label} cannot add these numbers to bigints exactly. ${remedy}`,
    );
  });
}

export function mean(setting: Setting): Reducer<Total> {
  return totalling(setting, (total) => (total.count === 0 ? null : nearestNumber(total) / total.count));
}

/** The count, the mean, and the sum of squared distances from the mean. */
export type Moments = number[];

/** By Welford's method, which stays accurate when the mean is far from zero. */
export function addMoment(moments: Moments | Float64Array, at: number, value: number): void {
  const distance = value - moments[at + 1];
  moments[at + 1] += distance / ++moments[at];
  moments[at + 2] += distance * (value - moments[at + 1]);
}

export function mergeMoments(
  moments: Moments | Float64Array,
  at: number,
  later: ArrayLike<number>,
  from: number,
): void {
  if (later[from] === 0) return;
  const before = moments[at];
  const share = later[from] / (before + later[from]);
  const distance = later[from + 1] - moments[at + 1];
  moments[at] += later[from];
  moments[at + 1] += distance * share;
  moments[at + 2] += later[from + 2] + (before > 0 ? distance * distance * before * share : 0);
}

export function spread(setting: Setting, isPopulation: boolean, isRoot: boolean): Reducer<Moments> {
  return {
    start: () => [0, 0, 0],
    add(moments, value) {
      const number = asNumber(value, setting);
      if (number !== undefined) addMoment(moments, 0, number);
      return moments;
    },
    merge(moments, later) {
      mergeMoments(moments, 0, later, 0);
      return moments;
    },
    finish([count, , squares]) {
      const freedom = isPopulation ? count : count - 1;
      return freedom <= 0 ? null : isRoot ? Math.sqrt(squares / freedom) : squares / freedom;
    },
  };
}
