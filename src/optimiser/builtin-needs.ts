// What each operator needs of its parents' rows, given what is needed of its own.

import type { Move } from '../event-time/moves.js';
import type { Builtins } from '../executor/builtins/index.js';
import type { ElementType } from '../executor/task.js';
import { Builtin } from '../lineage/builtin.js';
import { covers, itemNeed, type Need, pairOf, parts, union } from '../schema/need.js';
import type { Source } from '../summaries/spec.js';
import { type ArgumentNeeds, each, WHOLE_ARGUMENTS } from './call-needs.js';
import { argumentNeeds, bounded } from './callback-needs.js';
import type { Known } from './code.js';
import { type Reading, sourceNeed, stepNeed, summaryIn, summaryNeed } from './summary-needs.js';

/** Finds a callback in the job's bundles. */
export type Knowing = (value: unknown) => Known;

/** Gives what is needed of each argument of a callback, or of each parent of a transform. */
type Rule = (need: Need, args: readonly unknown[], know: Knowing) => ArgumentNeeds;

const key = (need: Need): Need => itemNeed(need, 0);
const value = (need: Need): Need => itemNeed(need, 1);
/** Keys are hashed, compared and routed whole. */
const keyed = (values: Need): Need => pairOf('all', values);

const nothing: Rule = () => () => 'none';
const same: Rule = (need) => () => need;
const byKey: Rule = (need) => () => keyed(value(need));
const paired: Rule = (need) => (parent) => itemNeed(need, parent);
const joined: Rule = (need) => (side) => keyed(itemNeed(value(need), side));

/** A move that is not here gives its rows as they are. */
const MOVES: { readonly [Name in Move]?: (need: Need) => Need } = {
  take: keyed,
  read: keyed,
  give: value,
  key: (need) => union(keyed(value(need)), value(need)),
  unkey: () => 'all',
  intoJoin: (need) => keyed(value(value(need))),
  fromLeft: (need) => keyed(pairOf(keyed(key(value(need))), value(value(need)))),
  fromRight: (need) => keyed(pairOf(key(value(need)), keyed(value(value(need))))),
};

/** A builtin that is not here needs everything. */
const RULES: { readonly [Name in keyof Builtins]?: Rule } = {
  identity: same,
  constant: nothing,
  keyOfPair: (need) => () => pairOf(need, 'none'),
  valueOfPair: (need) => () => pairOf('none', need),
  elementAt:
    (need, [index]) =>
    () =>
      parts([[index as number, need]]),
  keyBy:
    (need, [fn], know) =>
    () =>
      union(value(need), needsOf(fn, key(need), know)(0)),
  pairWith: (need) => () => key(need),
  unmatched: () => () => pairOf('none', pairOf('none', 'nullness')),
  keyBetween: () => () => keyed('none'),

  count: nothing,
  discard: nothing,
  fold:
    (need, [merge, seed], know) =>
    () => {
      const { accumulator, added } = merging(merge, undefined, need, know);
      return (seed as unknown[]).length > 0 ? added : union(added, accumulator);
    },
  leading: byKey,
  sampleKeys: () => () => keyed('none'),
  // It leaves flattening to the operator after it.
  concurrently:
    (need, [type, fn], know) =>
    () =>
      elementNeed((type as string).replace('flatM', 'm') as ElementType, fn, need, know),
  guarded:
    (need, [type, fn, , policy], know) =>
    () => {
      // A dead letter holds the whole row.
      if ((policy as { letters?: unknown }).letters) return 'all';
      if (type === 'mapBatches') return itemNeed(needsOf(fn, need, know)(0));
      return elementNeed((type as string).replace('flatM', 'm') as ElementType, fn, need, know);
    },
  mapPartitions:
    (need, [fn, withIndex], know) =>
    (parent) =>
      itemNeed(needsOf(fn, each(need), know)(parent + Number(withIndex))),
  mapBatches:
    (need, [fn], know) =>
    () =>
      itemNeed(needsOf(fn, each(need), know)(0)),
  foreachPartition:
    (_, [fn], know) =>
    () =>
      itemNeed(needsOf(fn, 'all', know)(0)),
  moveTimes:
    (need, [move]) =>
    () =>
      MOVES[move as Move]?.(need) ?? need,
  concat: same,
  limit: same,
  sampleRange: same,
  sampleWithReplacement: same,
  sampleByKey: byKey,
  keyByParam: (need) => () => value(need),
  glom: (need) => () => itemNeed(need),
  numberRows: (need) => () => key(need),
  zip: paired,
  cartesian: paired,

  sort: byKey,
  combine:
    (need, [aggregator], know) =>
    () =>
      keyed(aggregating(aggregator as Builtin, value(need), know).values),
  cogroup: (need) => (side) => keyed(itemNeed(itemNeed(value(need), side))),
  mapGroups:
    (need, [fn, , sortBy], know) =>
    (side) => {
      const ranked = sortBy === undefined ? 'none' : sourceNeed(sortBy as Source, 'all', reading(know));
      return keyed(union(itemNeed(needsOf(fn, need, know)(side + 1)), ranked));
    },
  // Their blocks are opaque, so between them the need of the results stands for that of a block.
  mergedSummaries: byKey,
  partialSummaries:
    (need, [summary], know) =>
    () =>
      summaryNeed(summaryIn(summary as Builtin), value(need), reading(know)),
  stateful:
    (_, [, logic, keepsLate], know) =>
    () =>
      keepsLate ? 'all' : stepNeed(logic as Builtin, reading(know)),
  hashJoin: joined,
  mergeJoin: joined,
  withKey: byKey,
  keyBits: () => () => keyed('none'),
  mayMatch: (need) => (parent) => (parent === 0 ? keyed(value(need)) : 'all'),
  broadcastJoin:
    (need, [, , built], know) =>
    (parent) =>
      joined(need, [], know)(parent === 0 ? 1 - (built as number) : (built as number)),
};

function reading(know: Knowing): Reading {
  return {
    argument: (fn, result) => needsOf(fn, result, know)(0),
    added: (add, merge, state) => merging(add, merge, state, know).added,
  };
}

/** For a callback or a builtin. */
export function needsOf(fn: unknown, result: Need, know: Knowing): ArgumentNeeds {
  if (!(fn instanceof Builtin)) return argumentNeeds(know(fn), result);
  return RULES[fn.name]?.(result, fn.args, know) ?? WHOLE_ARGUMENTS;
}

export function elementNeed(type: ElementType, fn: unknown, need: Need, know: Knowing): Need {
  const given = (result: Need): Need => needsOf(fn, type.startsWith('flat') ? each(result) : result, know)(0);
  if (type === 'filter') return union(need, given('truth'));
  return type.endsWith('Values') ? pairOf(key(need), given(value(need))) : given(need);
}

/** If `result` is needed of the finished accumulators: what is needed of each while it grows, and of each value. */
export function aggregating({ name, args }: Builtin, result: Need, know: Knowing): { accumulator: Need; values: Need } {
  const [create, add, merge] = args;
  const { accumulator, added } = merging(add, merge, result, know);
  if (name === 'seededAggregator') return { accumulator, values: added };
  return {
    accumulator,
    values: union(added, create === undefined ? accumulator : needsOf(create, accumulator, know)(0)),
  };
}

/** What the functions return, they are given again. */
function merging(add: unknown, merge: unknown, result: Need, know: Knowing): { accumulator: Need; added: Need } {
  for (let accumulator = result; ; ) {
    const adding = needsOf(add, accumulator, know);
    const reads = merge === undefined ? [adding(0)] : [adding(0), ...[0, 1].map(needsOf(merge, accumulator, know))];
    const wider = reads.reduce(union, accumulator);
    if (covers(accumulator, wider)) return { accumulator, added: adding(1) };
    accumulator = bounded(wider);
  }
}
