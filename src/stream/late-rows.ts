import type { Callback } from '../executor/transform.js';
import { builtin } from '../lineage/builtin.js';
import type { PlanNode } from '../lineage/node.js';
import { element } from '../operators/elements.js';
import { guarded } from '../operators/guarded.js';
import { move } from './moves.js';
import type { StepOperation } from './operation.js';

/**
 * For a step that has found late rows: a node that sends them to its dead letters, or without those, a warning.
 * `rows` are as the step was given them. With `hasKeys`, their keys came from `keyBy`.
 */
export function lateRowsOf(
  { origin, keyed, late }: StepOperation,
  rows: PlanNode | undefined,
  hasKeys: boolean,
  watermark: number,
): PlanNode | string {
  const why =
    watermark === Infinity
      ? 'after its source had ended'
      : `when the watermark had reached ${new Date(Math.min(watermark, 8.64e15)).toISOString()}`;
  if (!late || !rows) {
    return (
      `${origin.name} left out rows that came too late, ${why}. progress.lateRows counts them. To wait longer, raise ` +
      `the delay of stream(). To keep them, give ${origin.name} the option { late: ctx.deadLetters() }.`
    );
  }
  const value = (pairs: PlanNode) => element(pairs, 'map', builtin('valueOfPair'));
  const plain = !keyed ? value(rows) : hasKeys ? value(value(rows)) : move(value(rows), 'unkey');
  const fail = builtin('failWith', 'LateRow', `The row came ${why}.`);
  return guarded(plain, 'filter', fail as unknown as Callback, { letters: late });
}
