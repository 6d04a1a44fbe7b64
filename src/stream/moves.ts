// The nodes that put event times into rows and take them out. event-time/moves.ts says how times travel.

import type { Move, Seen, Watch } from '../event-time/moves.js';
import type { Callback } from '../executor/transform.js';
import { builtin } from '../lineage/builtin.js';
import { type PlanNode, transform } from '../lineage/node.js';
import { element } from '../operators/elements.js';
import { registerAccumulator } from '../scheduler/accumulators.js';
import type { Run } from './feeds/feed.js';

export function move(parent: PlanNode, how: Move, param?: (partition: number) => unknown): PlanNode {
  return transform([parent], builtin('moveTimes', how), { param, shrinks: false });
}

/** Gives rows their times: by the user's `time`, or else that of the batch. Tasks tell `hear` what they saw. */
export function stamp(
  rows: PlanNode,
  time: Callback | string | undefined,
  { clock, limit, runs }: Pick<Watch, 'clock' | 'limit'> & { readonly runs?: readonly (readonly Run[])[] },
  hear: (seen: Seen) => void,
): PlanNode {
  // Accumulators are held weakly, so the param must keep this one.
  const target = { id: 0, apply: (seen: unknown) => hear(seen as Seen) };
  target.id = registerAccumulator(target);
  const param = (task: number): Watch => ({
    to: target.id,
    clock,
    limit,
    runs: runs?.[task].map(([, count]) => count),
  });
  if (time === undefined) return move(rows, 'arrive', param);
  const timeOf = typeof time === 'string' ? builtin('elementAt', time as never) : time;
  return move(element(rows, 'map', builtin('keyBy', timeOf as Callback)), 'read', param);
}
