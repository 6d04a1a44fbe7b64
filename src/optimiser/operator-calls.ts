// How each operator calls its callbacks, and what those then do to objects.

import { Builtin } from '../lineage/builtin.js';
import type { PlanNode } from '../lineage/node.js';
import type { Summary } from '../summaries/spec.js';
import type { Knowing } from './builtin-needs.js';
import { ObjectFlow } from './object-flow.js';
import { ANY_KEY, Place, type Places } from './place.js';
import { summaryIn } from './summary-needs.js';

/** `rows` is an iterable or an array of them, and `other` is anything that is made for the one call. */
type Argument = 'row' | 'value' | 'rows' | 'total' | 'other';

export interface OperatorCall {
  readonly fn: unknown;
  readonly args: readonly Argument[];
  /** Its result is a row, an iterable of them, an accumulator, or only looked at. */
  readonly gives: 'row' | 'rows' | 'total' | 'nothing';
}

/** Leaves out builtins, which change nothing. */
export function callsOf({ operator, parents }: PlanNode): OperatorCall[] {
  const above = operator.kind === 'element' && operator.type.startsWith('flat') ? callerOf(parents[0]) : undefined;
  // With `concurrency`, a flatMap's generators run in the operator after the one that calls it.
  if (above?.kind === 'transform' && above.fn.name === 'concurrently' && `${above.fn.args[0]}`.startsWith('flat'))
    return callsIn(above.fn);
  if (operator.kind === 'element') return rowByRow(operator.type, operator.fn);
  const fn = operator.kind === 'shuffle' ? operator.aggregator : operator.kind === 'transform' && operator.fn;
  return fn ? callsIn(fn).filter((call) => typeof call.fn === 'function') : [];
}

/** In a stream, an operator with `concurrency` is followed by one that gives its rows their times again. */
function callerOf({ operator, parents }: PlanNode): PlanNode['operator'] {
  return operator.kind === 'transform' && operator.fn.args[0] === 'dequeue' ? parents[0].operator : operator;
}

function rowByRow(type: string, given: unknown): OperatorCall[] {
  const fn = given instanceof Builtin && given.name === 'keyBy' ? given.args[0] : given;
  const gives = type === 'filter' ? 'nothing' : type.startsWith('flat') ? 'rows' : 'row';
  return typeof fn === 'function' ? [{ fn, args: [type.endsWith('Values') ? 'value' : 'row'], gives }] : [];
}

function callsIn({ name, args }: Builtin): OperatorCall[] {
  const [fn, second, third] = args;
  switch (name) {
    case 'concurrently':
      return rowByRow(fn as string, second);
    case 'guarded':
      return (fn === 'mapBatches' ? callsIn(new Builtin(fn, [second])) : rowByRow(fn as string, second)).map(
        (call) => ({
          ...call,
          args: [call.args[0], 'other'],
        }),
      );
    case 'mapPartitions':
      return [{ fn, args: ['rows', 'rows', 'rows', 'rows', 'other'], gives: 'rows' }];
    case 'mapBatches':
      return [{ fn, args: ['rows', 'other'], gives: 'rows' }];
    case 'foreachPartition':
      return [{ fn, args: ['rows', 'other'], gives: 'nothing' }];
    case 'generate':
      return [{ fn, args: ['other', 'other'], gives: 'rows' }];
    case 'mapGroups':
      return [
        { fn, args: Array(5).fill('other'), gives: 'row' },
        { fn: third, args: ['other'], gives: 'nothing' },
      ];
    case 'partialSummaries':
    case 'mergedSummaries':
      return summaryCalls(summaryIn(fn as Builtin), name === 'partialSummaries');
    case 'fold':
      return [{ fn, args: ['total', 'row'], gives: 'total' }];
    case 'combine':
      return callsIn(fn as Builtin);
    case 'aggregator':
    case 'seededAggregator':
      return [
        { fn, args: ['value'], gives: 'total' },
        { fn: second, args: ['total', 'value'], gives: 'total' },
        // What it merges has come through a shuffle.
        ...(third === second ? [] : [{ fn: third, args: ['other', 'other'], gives: 'nothing' } as const]),
      ];
    default:
      return [];
  }
}

/** What a summary keeps of a value is a copy, so only a custom aggregate's state can hold a row's objects. */
function summaryCalls({ key, specs }: Summary, isPartial: boolean): OperatorCall[] {
  const reading = (fn: unknown): OperatorCall => ({ fn, args: ['row'], gives: 'nothing' });
  const calls = specs.flatMap(([, , value, rank, zero, add, merge, finish]): OperatorCall[] =>
    isPartial
      ? [
          reading(value),
          reading(rank),
          { fn: zero, args: ['other'], gives: 'total' },
          { fn: add, args: ['total', 'row'], gives: 'total' },
        ]
      : [
          { fn: merge, args: ['other', 'other'], gives: 'nothing' },
          { fn: finish, args: ['other'], gives: 'row' },
        ],
  );
  return isPartial ? [reading(key), ...calls] : calls;
}

export interface Traced {
  readonly flow: ObjectFlow;
  readonly results: Places;
  readonly gives: OperatorCall['gives'];
  /** False if some callback could not be read, so that it may do anything. */
  readonly complete: boolean;
}

export function trace(calls: readonly OperatorCall[], know: Knowing): Traced {
  const flow = new ObjectFlow();
  const [row, rows] = [new Place({ kind: 'row' }), new Place({ kind: 'made' })];
  flow.store([rows], ANY_KEY, [row]);
  const given = {
    row: new Set([row]),
    value: new Set(row.at('1')),
    rows: new Set([rows]),
    total: new Set([new Place({ kind: 'total' })]),
    other: new Set<Place>(),
  };
  const results = new Set<Place>();
  const settled = flow.settle(() => {
    for (const { fn, args, gives } of calls) {
      const known = know(fn);
      if (known.kind !== 'function') continue;
      const made = flow.call(
        [flow.functionOf(known.code)],
        args.map((argument) => given[argument]),
      );
      // A reducer that gives back its second argument goes on with a copy of that.
      const kept = [...made].filter((place) => gives !== 'total' || !given[args.at(-1) as Argument].has(place));
      if (gives !== 'nothing') flow.add(gives === 'total' ? given.total : results, kept);
    }
  });
  const complete = settled && calls.every(({ fn }) => /^(function|global)$/.test(know(fn).kind));
  return { flow, results, gives: calls[0].gives, complete };
}
