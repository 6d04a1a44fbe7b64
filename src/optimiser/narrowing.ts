// Whether a shuffle may carry less than whole rows. A later job that needs more must write it again, so that is done
// only where running its stage twice cannot be noticed, and where it spares a source some work.

import { Builtin } from '../lineage/builtin.js';
import { type PlanNode, valuesOf } from '../lineage/node.js';
import { type Demands, isKept } from '../lineage/regions.js';
import { fieldNeed, itemNeed, type Need } from '../schema/need.js';
import type { Knowing } from './builtin-needs.js';
import { effectsOf } from './effects.js';
import { knowing, type LineageView } from './lineage-view.js';

interface Ancestry {
  /** Its rows can be computed again, the same and with no side effects. */
  readonly repeatable: boolean;
  /** They come from a file of records or a cache, which need not build every field. */
  readonly selective: boolean;
}

/** It outlasts the job, since a later one has no callbacks from above the shuffles and caches that it reuses. */
const ancestries = new WeakMap<PlanNode, Ancestry>();

/** `nodes` has parents first. */
export function traceAncestry(nodes: readonly PlanNode[], lineage: LineageView): void {
  const know = knowing(lineage);
  for (const node of nodes) {
    if (lineage.stands(node)) continue;
    const inputs = lineage.inputsOf(node).map((input) => ancestries.get(input));
    const selective = isKept(node) || node.records === true || inputs.some((input) => input?.selective);
    const { operator } = node;
    // What is written whole is not computed again, and anything else was repeatable. A cache may be unpersisted.
    const repeatable =
      operator.kind === 'shuffle' ||
      operator.kind === 'checkpointed' ||
      (inputs.every((input) => input?.repeatable) && isRepeatable(node, know));
    ancestries.set(node, { repeatable, selective });
  }
}

/** Whether the node's own callbacks carry nothing from one row to the next. */
export function isStateless(node: PlanNode, lineage: LineageView): boolean {
  return isRepeatable(node, knowing(lineage));
}

function isRepeatable(node: PlanNode, know: Knowing): boolean {
  const { operator, sideEffects, bytes } = node;
  // The driver's rows may have changed, and a file of no known size may be a pipe.
  if (sideEffects || bytes === Infinity || (operator.kind === 'transform' && operator.source)) return false;
  return valuesOf(node).every((value) => isRepeatableCall(value, know));
}

function isRepeatableCall(value: unknown, know: Knowing): boolean {
  if (value instanceof Builtin) return value.args.every((arg) => isRepeatableCall(arg, know));
  return typeof value !== 'function' || effectsOf(know(value)).repeatable;
}

/** Whether `parent`'s rows can be shuffled again, by `node`, for a later job. */
export function canWriteAgain(node: PlanNode, parent: PlanNode, know: Knowing): boolean {
  const { repeatable, selective } = ancestries.get(parent) ?? {};
  return repeatable === true && selective === true && isRepeatable(node, know);
}

/** Whether some source of a region builds fewer fields for `narrow` than for `whole`. */
export function sparesWork(narrow: Demands, whole: Demands, isSource: (node: PlanNode) => boolean): boolean {
  return [...narrow].some(([node, { need }]) => {
    if (!isSource(node) || !ancestries.get(node)?.selective) return false;
    const most = whole.get(node)?.need as Need;
    const names = [...(node.fields?.()?.keys() ?? [])];
    return names.length > 0
      ? names.some((name) => leavesOut(fieldNeed(need, name), fieldNeed(most, name)))
      : leavesOut(need, most);
  });
}

/** The form of a date is no reason. */
function leavesOut(narrow: Need, whole: Need): boolean {
  if (typeof narrow === 'string') return narrow === 'none' && whole !== 'none';
  if (narrow.items !== undefined) return leavesOut(itemNeed(narrow), itemNeed(whole));
  if (typeof whole === 'object')
    return [...whole.fields].some(([name, need]) => leavesOut(fieldNeed(narrow, name), need));
  const isPair = [...narrow.fields.keys()].every((name) => name === '0' || name === '1');
  return !isPair || [0, 1].some((index) => leavesOut(itemNeed(narrow, index), 'all'));
}
