// What a summary needs of its rows. Its builtin's arguments are a key, and then a list for each `Spec`.

import { MillraceError } from '../errors.js';
import type { Builtin } from '../lineage/builtin.js';
import { fieldNeed, itemNeed, type Need, pairOf, parts, union } from '../schema/need.js';
import type { RowSchema } from '../schema/row-schema.js';
import { keySources, type Source, type Spec, type Summary } from '../summaries/spec.js';

/** The analysis of callbacks, as far as this file asks it. */
export interface Reading {
  /** What a function needs of its first argument. */
  argument(fn: unknown, result: Need): Need;
  /** What a custom aggregate's `add` needs of a row, if `state` is needed in the end. */
  added(add: unknown, merge: unknown, state: Need): Need;
}

export function summaryIn({ args: [key, ...lists] }: Builtin): Summary {
  return { key: key as Summary['key'], specs: lists.map((list) => (list as Builtin).args as Spec) };
}

/** States are written by the codec, so they may lack fields, but must hold real dates. */
function stored(need: Need): Need {
  if (typeof need === 'string') return need === 'none' || need === 'nullness' ? 'nullness' : 'all';
  const fields = [...need.fields].map(([name, each]) => [name, stored(each)] as const);
  return parts(fields, need.items && stored(need.items));
}

/** A field's need, or a function's, for `result` of what it gives. */
export function sourceNeed(source: Source | undefined, result: Need, reading: Reading): Need {
  if (source === undefined) return result;
  return typeof source === 'string' ? parts([[source, result]]) : reading.argument(source, result);
}

function specNeed([, kind, value, rank, , add, merge, finish]: Spec, result: Need, reading: Reading): Need {
  const valued = (need: Need): Need => sourceNeed(value, need, reading);
  const items = (): Need => stored(itemNeed(result));
  switch (kind) {
    case 'rows':
      return 'none';
    case 'count':
      return valued(typeof value === 'string' ? 'nullness' : 'all');
    case 'first':
    case 'last':
    case 'firstRow':
      return valued(stored(result));
    case 'collect':
      return valued(items());
    case 'min':
    case 'max':
    case 'top':
      if (rank === undefined) return valued('all');
      return union(valued(kind === 'top' ? items() : stored(result)), sourceNeed(rank, 'all', reading));
    case 'custom':
      return stored(reading.added(add, merge, finish ? reading.argument(finish, result) : result));
    default:
      return valued('all');
  }
}

/** `results` is what is needed of each group's object of results. */
export function summaryNeed(summary: Summary, results: Need, reading: Reading): Need {
  const keys = keySources(summary).map((source) => sourceNeed(source, 'all', reading));
  const values = summary.specs.map((spec) => specNeed(spec, fieldNeed(results, spec[0]), reading));
  return [...keys, ...values].reduce(union, 'none');
}

/** What a stream's stateful step needs of its `[time, [key, value]]`. Only windows do without parts of a value. */
export function stepNeed({ args: [kind, summary] }: Builtin, reading: Reading): Need {
  if (kind !== 'window' && kind !== 'session') return 'all';
  // State outlasts the program, so it must not lack what a later `finish` may read.
  const specs = summaryIn(summary as Builtin).specs.map((spec) => spec.slice(0, 7) as unknown as Spec);
  return pairOf('all', pairOf('all', summaryNeed({ key: undefined, specs }, 'all', reading)));
}

/** Refuses a field that the rows are known not to have. Where that is not known, the job warns once it has seen them. */
export function checkFields(summary: Summary, rows: RowSchema, method: string): void {
  if (typeof rows === 'string' || rows.kind !== 'record' || rows.open || rows.fields.size === 0) return;
  const sources = [...keySources(summary), ...summary.specs.flatMap(([, , value, rank]) => [value, rank])];
  const missing = sources.find((source) => typeof source === 'string' && !rows.fields.has(source));
  if (missing === undefined) return;
  const names = [...rows.fields.keys()].map((name) => `'${name}'`);
  const known = names.slice(0, 50).join(', ') + (names.length > 50 ? ', …' : '');
  const nested = String(missing).includes('.') ? ' For a nested field, use a function.' : '';
  throw new MillraceError(
    'INVALID_ARGUMENT',
    `${method} names the field '${missing}', but the rows have only ${known}.${nested}`,
  );
}
