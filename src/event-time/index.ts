// The moves of event times, as operators of a fused loop. Workers load this for the first query that they serve.

import { MillraceError } from '../errors.js';
import type { Move, Seen, Watch } from './moves.js';
import { readTime } from './read-time.js';

// biome-ignore lint/suspicious/noExplicitAny: each move knows the shape of its rows
type Row = any;

/** The executor's types, as far as this folder uses them. */
interface Operator {
  readonly type: string;
  readonly fn: (row: Row) => unknown;
  readonly node: number;
  readonly makesKey?: boolean;
  readonly time?: Float64Array;
}

interface Loop {
  readonly chunks: AsyncIterable<unknown>;
  readonly ops: readonly Operator[];
}

interface Scope {
  readonly node: number;
  readonly partition: number;
  readonly param: unknown;
  readonly attempt: {
    readonly updates: { add(token: { type: 'accumulator'; id: number; sums: undefined }, value: unknown): void };
  };
  asPair(row: unknown): [unknown, unknown];
}

/** By attempt: the times of the rows that are inside each operator with `concurrency`. */
const queues = new WeakMap<object, Map<string, number[]>>();

export function moved(move: Move, loop: Loop, scope: Scope): Loop {
  const { node, asPair } = scope;
  const then = (op: Omit<Operator, 'type' | 'node'>): Loop => ({
    chunks: loop.chunks,
    ops: [...loop.ops, { type: 'map', node, ...op }],
  });
  if (move === 'read' || move === 'arrive') return watched(move, loop, scope);
  if (move === 'key') return then({ fn: (row) => (Array.isArray(row) ? checkPair(row) : [null, row]) });
  if (move === 'unkey') return then({ fn: (pair) => (pair[0] !== null || Array.isArray(pair[1]) ? pair : pair[1]) });
  if (move === 'give' || move === 'enqueue' || move === 'intoJoin') {
    const time = loop.ops.findLast((op) => op.time)?.time;
    if (!time) throw new MillraceError('UNSUPPORTED', 'These rows have lost their event times.');
    if (move === 'give') return then({ fn: () => time[0], makesKey: true });
    if (move === 'intoJoin') return then({ fn: (row) => [asPair(row)[0], [time[0], row[1]]] });
    const queue = queueOf(scope);
    return then({
      fn(row) {
        queue.push(time[0]);
        return row;
      },
    });
  }
  const time = new Float64Array(1);
  if (move === 'dequeue') {
    const queue = queueOf(scope);
    const fn = (result: Row): unknown => {
      time[0] = queue.shift() as number;
      return result;
    };
    // Ahead of the filter that drops the calls which failed.
    return { chunks: loop.chunks, ops: [{ type: 'map', node, fn, time }, ...loop.ops] };
  }
  const side = move === 'fromLeft' ? 0 : 1;
  const take = (pair: Row): unknown => {
    time[0] = pair[0];
    return pair[1];
  };
  const fromJoin = (pair: Row): unknown => {
    const both = pair[1];
    return [pair[0], side === 0 ? [take(both[0]), both[1]] : [both[0], take(both[1])]];
  };
  return then({ fn: move === 'take' ? take : fromJoin, time });
}

function checkPair(row: unknown[]): unknown[] {
  if (row.length === 2) return row;
  throw new MillraceError(
    'NOT_A_PAIR',
    `This operator needs [key, value] pairs, but a row is an array of ${row.length}. Put keyBy before it, as in ` +
      'keyBy((row) => row[0]), or keyBy(() => null) to take all rows together.',
  );
}

/** Its param tells the operators of a task apart. */
function queueOf({ attempt, param, partition }: Scope): number[] {
  const all = queues.get(attempt) ?? new Map<string, number[]>();
  const key = `${param}:${partition}`;
  const queue = all.get(key) ?? [];
  queues.set(attempt, all.set(key, queue));
  return queue;
}

function watched(move: 'read' | 'arrive', loop: Loop, { node, partition, param, attempt }: Scope): Loop {
  const { to, clock, limit, runs = [Infinity] } = param as Watch;
  const time = Float64Array.of(clock);
  const latest = new Float64Array(runs.length).fill(-Infinity);
  const earliest = Float64Array.of(Infinity);
  let [rows, run, runEnd] = [0, 0, runs[0]];
  let future: number | undefined;
  const read = (pair: Row): unknown => {
    const at = readTime(pair[0]);
    while (rows >= runEnd) runEnd += runs[++run];
    rows++;
    time[0] = at;
    if (at < earliest[0]) earliest[0] = at;
    if (at > limit) future = at;
    else if (at > latest[run]) latest[run] = at;
    return pair[1];
  };
  const arrive = (row: Row): unknown => {
    rows++;
    return row;
  };
  async function* chunks(): AsyncIterable<unknown> {
    yield* loop.chunks;
    const seen: Seen = { partition, rows, latest: [...latest], earliest: earliest[0], future };
    attempt.updates.add({ type: 'accumulator', id: to, sums: undefined }, seen);
  }
  return { chunks: chunks(), ops: [...loop.ops, { type: 'map', node, fn: move === 'read' ? read : arrive, time }] };
}
