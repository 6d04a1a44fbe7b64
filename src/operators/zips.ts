import type { Engine } from '../driver/engine.js';
import { MillraceError } from '../errors.js';
import type { Numbering } from '../executor/builtins/zips.js';
import { type Builtin, builtin } from '../lineage/builtin.js';
import { deferred, type NodeTraits, type PlanNode, transform } from '../lineage/node.js';
import { currentOrigin } from '../lineage/origin.js';
import { MAX_PARTITIONS } from '../lineage/partitioners.js';
import { rereadable, shareable } from './rereadable.js';

/** Gives `fn` the same partition of each parent. */
export function zipPartitions(parents: readonly PlanNode[], fn: Builtin, traits: NodeTraits = {}): PlanNode {
  const { name } = currentOrigin();
  const count = (counts: readonly number[]): number => {
    if (counts.every((each) => each === counts[0])) return counts[0];
    const message = `${name} needs datasets with equally many partitions, but these have ${counts.join(' and ')}.`;
    throw new MillraceError('INVALID_ARGUMENT', message);
  };
  const zipped = transform(parents, fn, { count, ...traits, partitioner: undefined });
  // A partitioner would settle the partition count, and the counts would go unchecked.
  return traits.partitioner ? transform([zipped], builtin('concat'), traits) : zipped;
}

/** As in Spark, a first pass counts the rows of every partition but the last. */
export function zipWithIndex(engine: Engine, parent: PlanNode): PlanNode {
  return deferred([parent], { count: ([count]) => count, resembles: builtin('numberRows') }, async (planning, here) => {
    const last = (await planning.partitions(parent)) - 1;
    const input = last > 0 ? here(() => rereadable(engine, parent)) : parent;
    const partitions = Array.from({ length: last }, (_, partition) => partition);
    const counting = here(() => transform([input], builtin('count')));
    const counts = last > 0 ? await planning.rows<number>(counting, { partitions, preliminary: true }) : [];
    const firsts = [0];
    for (const [partition, count] of counts.entries()) firsts.push(firsts[partition] + count);
    return here(() => numberFrom(input, firsts, counts));
  });
}

function numberFrom(input: PlanNode, firsts: readonly number[], counts: readonly number[]): PlanNode {
  const param = (partition: number): Numbering => ({ first: firsts[partition], step: 1, rows: counts[partition] });
  return transform([input], builtin('numberRows'), { param, shrinks: false });
}

export function zipWithUniqueId(parent: PlanNode): PlanNode {
  const param = (first: number, [step]: readonly number[]): Numbering => ({ first, step });
  return transform([parent], builtin('numberRows'), { param, shrinks: false });
}

export function cartesian(engine: Engine, left: PlanNode, right: PlanNode): PlanNode {
  // Each side is read once for every partition of the other.
  const sides = [right.partitions === 1 ? left : shareable(engine, left), shareable(engine, right)];
  return transform(sides, builtin('cartesian'), {
    count([lefts, rights]) {
      if (lefts * rights <= MAX_PARTITIONS) return lefts * rights;
      const message = `cartesian would make ${lefts} × ${rights} partitions; the limit is ${MAX_PARTITIONS}. coalesce the sides first.`;
      throw new MillraceError('LIMIT_EXCEEDED', message);
    },
    reads: (partition, [, rights]) => [
      [0, Math.floor(partition / rights)],
      [1, partition % rights],
    ],
  });
}
