import type { Callback } from '../executor/transform.js';
import { builtin } from '../lineage/builtin.js';
import type { PlanNode } from '../lineage/node.js';
import { element } from '../operators/elements.js';
import { guarded } from '../operators/guarded.js';
import { move } from './moves.js';
import type { StepOperation } from './operation.js';

/** How the watermark stood that rows were late by. */
export interface Lateness {
  readonly watermark: number;
  /** The time of the row that set it, or 'idle' if the clock did, for a quiet source. */
  readonly setBy: number | 'idle' | undefined;
  /** The earliest time in the batch. */
  readonly earliest: number;
}

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
  ['ms', 1],
] as const;

/**
 * For a step that has found late rows: a node that sends them to its dead letters, or without those, a warning.
 * `rows` are as the step was given them. With `hasKeys`, their keys came from `keyBy`.
 */
export function lateRowsOf(
  { origin, keyed, late }: StepOperation,
  rows: PlanNode | undefined,
  hasKeys: boolean,
  lateness: Lateness,
): PlanNode | string {
  const { watermark } = lateness;
  const why =
    watermark === Infinity
      ? 'after its source had ended'
      : `when the watermark had reached ${new Date(Math.min(watermark, 8.64e15)).toISOString()}`;
  if (!late || !rows) {
    return (
      `${origin.name} left out rows that came too late, ${why}. progress.lateRows counts them. ${remedy(lateness)} ` +
      `To keep them, give ${origin.name} the option { late: ctx.deadLetters() }.`
    );
  }
  const value = (pairs: PlanNode) => element(pairs, 'map', builtin('valueOfPair'));
  const plain = !keyed ? value(rows) : hasKeys ? value(value(rows)) : move(value(rows), 'unkey');
  const fail = builtin('failWith', 'LateRow', `The row came ${why}.`);
  return guarded(plain, 'filter', fail as unknown as Callback, { letters: late });
}

function remedy({ watermark, setBy, earliest }: Lateness): string {
  if (watermark === Infinity)
    return 'Its end closed all windows for good. Start with a new checkpoint, and let ended() be true only once nothing will be added.';
  if (setBy === 'idle')
    return 'The clock had moved it on while the source was idle. If old rows come in bursts, raise idleAfter or leave it out.';
  if (setBy === undefined || !(earliest < setBy)) return 'To wait longer, raise the delay of stream().';
  const [unit, ms] = UNITS.find(([, each]) => setBy - earliest >= 2 * each) ?? ['ms', 1];
  return (
    `It was set by a row with the time ${new Date(setBy).toISOString()}. If that time is right, raise the delay of ` +
    `stream(): this batch needed '${Math.ceil((setBy - earliest) / ms)}${unit}', and a source that ends and is in no order ` +
    'needs Infinity. If it is wrong, make the option time give that row an earlier one, since a filter does not keep it ' +
    'from the watermark, and do not go on from a checkpoint that has seen it.'
  );
}
