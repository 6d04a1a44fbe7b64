// What `describe` finds out about each field.

import { MillraceError } from '../errors.js';
import { type Moments, mean, spread, type Total } from './arithmetic.js';
import { countApproxDistinct, type Sketch } from './distinct.js';
import { isBlank, isNumeric } from './numeric-text.js';
import { type Quantiles, quantiles } from './quantiles.js';
import { type Ranking, ranking } from './ranking.js';
import type { Reducer, Setting } from './reducer.js';

/** One field of a dataset. What does not apply to its type is null. */
export interface FieldDescription {
  /** Rows that are not objects or arrays have the one field `value`. */
  readonly field: string;
  /** Such as `'number'`, `'date'` or `'number | string'`. It is `'null'` if the field never has a value. */
  readonly type: string;
  /** The rows that have a value. */
  readonly count: number;
  /** The rows in which it is null or missing. */
  readonly nulls: number;
  /** Exact up to 512, and beyond that an estimate with a standard error of 1%. */
  readonly distinct: number;
  readonly min: string | number | bigint | boolean | Date | null;
  readonly max: string | number | bigint | boolean | Date | null;
  readonly mean: number | null;
  /** As estimated from a sample. */
  readonly stdev: number | null;
  /** The quartiles, as `agg.quantile` gives them. */
  readonly p25: number | Date | null;
  readonly median: number | Date | null;
  readonly p75: number | Date | null;
}

const MAX_FIELDS = 10_000;

interface Field {
  types: string[];
  count: number;
  /** What all its values can be taken for. */
  scale: 'numbers' | 'dates' | 'neither' | undefined;
  distinct: Sketch;
  min: Ranking;
  max: Ranking;
  total: Total;
  moments: Moments;
  quartiles: Quantiles;
}

interface Profile {
  rows: number;
  fields: Map<string, Field>;
}

function typeOf(value: unknown): string {
  if (typeof value !== 'object') return typeof value;
  if (value instanceof Date) return 'date';
  return Array.isArray(value) ? 'array' : value instanceof Uint8Array ? 'bytes' : 'object';
}

function scaleOf(value: unknown, type: string): Field['scale'] {
  if (type === 'string')
    return isNumeric(value as string) ? 'numbers' : isBlank(value as string) ? undefined : 'neither';
  return type === 'number' || type === 'bigint' ? 'numbers' : type === 'date' ? 'dates' : 'neither';
}

function common(a: Field['scale'], b: Field['scale']): Field['scale'] {
  return a === undefined || b === undefined || a === b ? (a ?? b) : 'neither';
}

export function profile(setting: Setting): Reducer<Profile> {
  const distinct = countApproxDistinct(setting, 0.01);
  const [min, max] = [ranking(setting, false), ranking(setting, true)];
  const [total, moments] = [mean(setting), spread(setting, false, true)];
  const quartiles = quantiles(setting, [0.25, 0.5, 0.75], false);

  function fieldOf({ fields }: Profile, name: string): Field {
    const known = fields.get(name);
    if (known) return known;
    if (fields.size === MAX_FIELDS) {
      const message = `describe met more than ${MAX_FIELDS} fields. Use map to pick those that you want described.`;
      throw new MillraceError('LIMIT_EXCEEDED', message);
    }
    const field: Field = {
      types: [],
      count: 0,
      scale: undefined,
      distinct: distinct.start(),
      min: min.start(),
      max: max.start(),
      total: total.start(),
      moments: moments.start(),
      quartiles: quartiles.start(),
    };
    fields.set(setting.keep(name), field);
    return field;
  }

  function note(field: Field, value: unknown): void {
    if (value === null || value === undefined) return;
    const type = typeOf(value);
    if (!field.types.includes(type)) field.types.push(type);
    field.count++;
    field.distinct = distinct.add(field.distinct, value, value);
    if (typeof value !== 'object' || type === 'date') {
      min.add(field.min, value, value);
      max.add(field.max, value, value);
    }
    if (field.scale === 'neither') return;
    field.scale = common(field.scale, scaleOf(value, type));
    if (field.scale !== 'neither') quartiles.add(field.quartiles, value, value);
    if (field.scale !== 'numbers') return;
    total.add(field.total, value, value);
    moments.add(field.moments, value, value);
  }

  function mergeField(field: Field, later: Field): void {
    field.types = [...new Set([...field.types, ...later.types])];
    field.count += later.count;
    field.scale = common(field.scale, later.scale);
    field.distinct = distinct.merge(field.distinct, later.distinct);
    min.merge(field.min, later.min);
    max.merge(field.max, later.max);
    total.merge(field.total, later.total);
    moments.merge(field.moments, later.moments);
    if (field.scale !== 'neither') quartiles.merge(field.quartiles, later.quartiles);
  }

  function described(name: string, field: Field, rows: number): FieldDescription {
    const { count, scale } = field;
    const found = scale === 'neither' ? null : quartiles.finish(field.quartiles);
    const [p25, median, p75] = (found ?? [null, null, null]) as FieldDescription['median'][];
    return {
      field: name,
      type: field.types.toSorted().join(' | ') || 'null',
      count,
      nulls: rows - count,
      distinct: Math.min(count, distinct.finish(field.distinct) as number),
      min: min.finish(field.min) as FieldDescription['min'],
      max: max.finish(field.max) as FieldDescription['max'],
      mean: scale === 'numbers' ? (total.finish(field.total) as number) : null,
      stdev: scale === 'numbers' ? (moments.finish(field.moments) as number) : null,
      p25,
      median,
      p75,
    };
  }

  return {
    start: () => ({ rows: 0, fields: new Map() }),
    add(state, row) {
      state.rows++;
      if (row === null || row === undefined) return state;
      const hasFields = Array.isArray(row) || Object.prototype.toString.call(row) === '[object Object]';
      if (!hasFields) note(fieldOf(state, 'value'), row);
      else for (const name of Object.keys(row)) note(fieldOf(state, name), (row as Record<string, unknown>)[name]);
      return state;
    },
    merge(state, later) {
      state.rows += later.rows;
      for (const [name, field] of later.fields) mergeField(fieldOf(state, name), field);
      return state;
    },
    finish: ({ rows, fields }) => Array.from(fields, ([name, field]) => described(name, field, rows)),
  };
}
