// Fits the lineage that a `transform` made of one batch to the stream. Its nodes are new, so they are changed in place:
// deferred nodes hold their parents in closures, and could not be given others.

import type { CallType } from '../calls/policy.js';
import { MillraceError } from '../errors.js';
import type { Callback } from '../executor/transform.js';
import { countPartitions, makeNode, type PlanNode, type TransformOperator } from '../lineage/node.js';
import { withOrigin } from '../lineage/origin.js';
import { union } from '../operators/elements.js';
import { guarded } from '../operators/guarded.js';
import { type Origin, postOrder } from '../scheduler/step.js';
import { describeOrigin } from '../scheduler/task-error.js';
import type { Outer } from '../shuffle/join-probe.js';
import { move } from './moves.js';
import type { Tables } from './tables.js';

const OUTER = new Map<string, Outer>([
  ['join', [false, false]],
  ['leftOuterJoin', [true, false]],
  ['rightOuterJoin', [false, true]],
]);

export interface Adapting {
  readonly input: PlanNode;
  readonly tables: Tables;
  /** The call of `transform`. */
  readonly origin: Origin;
  /** Set if rows must keep their event times: the step that needs them. */
  readonly timedFor: Origin | undefined;
}

export function adaptLineage(root: PlanNode, { input, tables, origin, timedFor }: Adapting): void {
  const nodes = postOrder(root, (node) => (node.id <= input.id ? [] : node.parents));
  const ofBatch = new Set([input]);
  for (const node of nodes) if (node.parents.some((parent) => ofBatch.has(parent))) ofBatch.add(node);
  const isJoin = (node: PlanNode): boolean => OUTER.has(node.origin.name);
  const inner = new Set(
    nodes.flatMap((node) => node.parents.filter((each) => each.origin === node.origin && isJoin(each))),
  );
  if (timedFor && !ofBatch.has(root)) throw losesTime(root, origin, timedFor);

  for (const node of nodes.filter((each) => each !== input && ofBatch.has(each) && !inner.has(each))) {
    withOrigin(node.origin, () => {
      // What follows a join that has a partitioner may rely on it.
      const join = isJoin(node) && (timedFor || !node.partitioner) && tableJoin(node, ofBatch, tables, !!timedFor);
      if (join) become(node, join);
      else if (timedFor) carryTime(node, ofBatch, () => losesTime(node, origin, timedFor));
      else {
        const own = postOrder(node, (each) =>
          each.parents.filter((parent) => inner.has(parent) && ofBatch.has(parent)),
        );
        for (const reader of own)
          for (const parent of reader.parents) if (!ofBatch.has(parent)) tables.keepInputs(parent, reader);
      }
    });
    if (!timedFor) continue;
    Object.assign(node, { partitioner: undefined, partitions: undefined, persisted: undefined, checkpoint: undefined });
    node.partitions = countPartitions(node);
  }
}

function become(node: PlanNode, other: PlanNode): void {
  Object.assign(node, { operator: other.operator, parents: other.parents, detail: other.detail });
}

/** Undefined unless one side is a table, whose rows without a match are dropped. */
function tableJoin(join: PlanNode, ofBatch: Set<PlanNode>, tables: Tables, timed: boolean): PlanNode | undefined {
  const outer = OUTER.get(join.origin.name) as Outer;
  const sides = join.parents.map(function given(node): PlanNode {
    return node.origin === join.origin ? given(node.parents[0]) : node;
  });
  const side = sides.findIndex((each) => !ofBatch.has(each));
  if (side < 0 || outer[side]) return undefined;
  const rows = sides[1 - side];
  if (!timed) return tables.join(rows, sides[side], side, outer);
  return move(tables.join(move(rows, 'intoJoin'), sides[side], side, outer), side === 1 ? 'fromLeft' : 'fromRight');
}

/** Most row-by-row operators run in one loop with the time's cell, and need nothing. */
function carryTime(node: PlanNode, ofBatch: Set<PlanNode>, refusal: () => Error): void {
  const { operator, parents } = node;
  if (operator.kind === 'element') return;
  const { name, args } = (operator as TransformOperator).fn ?? {};
  if (name === 'concat' && node.origin.name === 'union' && parents.every((parent) => ofBatch.has(parent))) {
    become(node, move(union(parents.map((parent) => move(parent, 'give'))), 'take'));
    return;
  }
  if (name !== 'concurrently' && (name !== 'guarded' || args[0] === 'mapBatches')) throw refusal();
  const concurrency = (name === 'guarded' ? (args[3] as { concurrency?: number }).concurrency : args[2]) as number;
  if (!(concurrency > 1)) return;
  const queue = (): number => node.id;
  const before = move(parents[0], 'enqueue', queue);
  // A plain filter would drop its rows before their times are back.
  const calling =
    name === 'concurrently' && args[0] === 'filter'
      ? guarded(before, args[0] as CallType, args[1] as Callback, { concurrency })
      : makeNode(operator, [before], node);
  become(node, move(calling, 'dequeue', queue));
}

function losesTime(node: PlanNode, transform: Origin, step: Origin): MillraceError {
  return new MillraceError(
    'INVALID_ARGUMENT',
    `${describeOrigin(step)} needs each row's event time, which is lost in ${describeOrigin(node.origin)}. Only ` +
      `row-by-row operators and joins with a table keep it. Say what the time of each new row is, by giving ` +
      `${describeOrigin(transform)} the option { time: (row) => … }.`,
    { site: node.origin.site() },
  );
}
