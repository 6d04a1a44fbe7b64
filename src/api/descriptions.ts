import { siteOf } from '../driver/explain.js';
import type { PlanNode } from '../lineage/node.js';
import type { Settings } from '../scheduler/settings.js';
import type { Origin } from '../scheduler/step.js';
import { formatBytes } from '../storage/byte-size.js';

/** The method that Node's `console.log` asks for an object's text. */
export const INSPECT: unique symbol = Symbol.for('nodejs.util.inspect.custom');

const MAX_CALLS = 4;

export function describeDataset(node: PlanNode): string {
  const origins = new Set<Origin>();
  for (let above = node; above && origins.size <= MAX_CALLS; above = above.parents[0]) origins.add(above.origin);
  const calls = [...origins].map(({ name }, index) => (index < MAX_CALLS ? name : '…')).reverse();
  const { name, partitions, persisted } = node;
  const facts = [
    calls.join(' → ') + siteOf(node),
    partitions !== undefined && some(partitions, 'partition'),
    persisted?.level,
  ];
  return `Dataset ${name === undefined ? '' : `${JSON.stringify(name)} `}(${facts.filter(Boolean).join(', ')})`;
}

export function describeContext({ workers, memory }: Settings): string {
  return `Context (${some(workers, 'worker')}, ${formatBytes(memory)})`;
}

function some(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
