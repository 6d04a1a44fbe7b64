import { MillraceError } from '../errors.js';
import { refusePromise } from '../shuffle/refusals.js';
import { mean, spread, sum } from './arithmetic.js';
import { countApproxDistinct, countDistinct } from './distinct.js';
import { profile } from './profile.js';
import { quantiles } from './quantiles.js';
import { ranking } from './ranking.js';
import type { Reducer, Setting } from './reducer.js';
import type { Spec } from './spec.js';

function count(setting: Setting, isOfFunction: boolean): Reducer<number> {
  const habit =
    'counts every value that is not null, and so false too. To count the rows that pass a test, use agg.sum(test). ' +
    'To count booleans, name their field.';
  return {
    start: () => 0,
    add(total, value) {
      if (value === false && isOfFunction) setting.warn('ARRAY_HABIT', habit);
      return total + 1;
    },
    merge: (total, later) => total + later,
    finish: (total) => total,
  };
}

/** The state is the value, or null while there is none. */
function either(setting: Setting, takesLast: boolean): Reducer {
  return {
    start: () => null,
    add: (kept, value) => (takesLast || kept === null ? setting.keep(value) : kept),
    merge: (kept, later) => (takesLast ? (later ?? kept) : (kept ?? later)),
    finish: (kept) => kept,
  };
}

function collect(setting: Setting, most: number, finish: (values: unknown[]) => unknown): Reducer<unknown[]> {
  return {
    start: () => [],
    add(values, value) {
      if (values.length < most) values.push(setting.keep(value));
      return values;
    },
    merge(values, later) {
      for (let i = 0; i < later.length && values.length < most; i++) values.push(later[i]);
      return values;
    },
    finish,
  };
}

type Step = (state: unknown, other?: unknown) => unknown;

function custom(setting: Setting, zero: unknown, add: Step, merge: Step, finish: Step | undefined): Reducer {
  const checked = (name: string, state: unknown): unknown => {
    if (state !== undefined) return refusePromise(state);
    const message = `${setting.label} got undefined from its ${name}, which must return the state, even one that it changed in place.`;
    throw new MillraceError('INVALID_ARGUMENT', message);
  };
  return {
    start: () => (typeof zero === 'function' ? checked('zero', zero()) : setting.keep(zero)),
    add(state, row) {
      setting.weigh(row);
      const after = checked('add', add(state, row));
      // A state may be changed, so it must never be a row of the input.
      return after === row ? setting.keep(after) : after;
    },
    merge: (state, later) => checked('merge', merge(state, later)),
    finish: (state) => (finish ? refusePromise(finish(state)) : state),
  };
}

export function reducerOf([, kind, value, , ...settings]: Spec, setting: Setting): Reducer {
  const [first, second] = settings;
  switch (kind) {
    case 'rows':
    case 'count':
      return count(setting, typeof value === 'function');
    case 'sum':
      return sum(setting);
    case 'mean':
      return mean(setting);
    case 'variance':
    case 'stdev':
      return spread(setting, first === true, kind === 'stdev');
    case 'min':
    case 'max':
    case 'top':
      return ranking(setting, kind !== 'min', first as number | undefined);
    case 'first':
    case 'last':
      return either(setting, kind === 'last');
    case 'collect':
      return collect(setting, Number.POSITIVE_INFINITY, (values) => values);
    case 'firstRow':
      return collect(setting, 1, (rows) => rows[0]);
    case 'countDistinct':
      return countDistinct(setting);
    case 'countApproxDistinct':
      return countApproxDistinct(setting, first as number);
    case 'quantile':
      return quantiles(setting, first as number | number[], second === true);
    case 'custom':
      return custom(setting, ...(settings as [unknown, Step, Step, Step | undefined]));
    case 'describe':
      return profile(setting);
  }
}
