import type { Planner } from '../driver/planner.js';
import type { Builtins } from '../executor/builtins/index.js';
import type { ElementType } from '../executor/task.js';
import type { FileRef } from '../io/bytes.js';
import type { DriverSource, Origin, Persisted, Reads, ShuffleDependency } from '../scheduler/step.js';
import type { ShuffleShape } from '../shuffle/shuffle-writer.js';
import { currentOrigin, withOrigin } from './origin.js';
import type { Partitioner } from './partitioners.js';

/** A call that workers make to one of the executor's builtins. Arguments may be callbacks, data or other builtins. */
export class Builtin {
  constructor(
    readonly name: keyof Builtins,
    readonly args: readonly unknown[],
  ) {}
}

type Arguments<Parameters> = { [Index in keyof Parameters]: Parameters[Index] | Builtin };

export function builtin<Name extends keyof Builtins>(
  name: Name,
  ...args: Arguments<Parameters<Builtins[Name]>>
): Builtin {
  return new Builtin(name, args);
}

/** The callbacks get the partition counts of the parents. */
export interface TransformOperator {
  readonly kind: 'transform';
  readonly fn: Builtin;
  /** By default, as many partitions as the first parent. */
  readonly count?: (parents: readonly number[]) => number;
  /** By default, the same partition of each parent. */
  readonly reads?: (partition: number, parents: readonly number[]) => Reads;
  /** Plain data for one partition's task. */
  readonly param?: (partition: number, parents: readonly number[]) => unknown;
  readonly source?: DriverSource;
}

/** An operator that must see its input, or list files, before it knows what it is. It is resolved once. */
export interface DeferredOperator {
  readonly kind: 'deferred';
  /** If it is known beforehand. */
  readonly count?: (parents: readonly number[]) => number;
  /** Callbacks that the replacement will use, so that they are read when the action starts. */
  readonly values?: readonly unknown[];
  resolve(planner: Planner): Promise<PlanNode>;
}

export type Operator =
  | { readonly kind: 'element'; readonly type: ElementType; readonly fn: unknown }
  | TransformOperator
  | { readonly kind: 'shuffle'; readonly shape: ShuffleShape; readonly route: Builtin; readonly aggregator?: Builtin }
  | DeferredOperator
  /** What is left of a node once its checkpoint is written. */
  | { readonly kind: 'checkpointed' };

export interface NodeTraits {
  readonly partitioner?: Partitioner;
  /** For a source: about how many bytes its rows take when encoded. */
  readonly bytes?: number;
  /** Whether its output may be far smaller than its input. By default only `map` and `mapValues` are taken not to. */
  readonly shrinks?: boolean;
  /** Its tasks are never speculated. */
  readonly sideEffects?: boolean;
  /** For a file source: what it reads, and how. */
  readonly input?: {
    readonly format: string;
    readonly source: unknown;
    readonly options: unknown;
    readonly files: readonly FileRef[];
  };
  /** The user has asked for one call at a time. */
  readonly serial?: boolean;
  /** For `explain`, such as the join strategy. */
  readonly detail?: string;
}

/** One dataset in a lineage: its partitions, its parents, perhaps a partitioner, and how to compute it. */
export interface PlanNode extends NodeTraits {
  readonly id: number;
  readonly origin: Origin;
  operator: Operator;
  parents: readonly PlanNode[];
  /** Undefined until the deferred nodes that it depends on are resolved. */
  partitions: number | undefined;
  name?: string;
  persisted?: Persisted;
  checkpoint?: Persisted;
  /** For a shuffle: the last that was planned for it. */
  dependency?: ShuffleDependency;
  /** For a deferred node: what stands in for it, and the work of finding that out. */
  resolved?: PlanNode;
  resolving?: Promise<PlanNode>;
}

let nextId = 0;

export function makeNode(operator: Operator, parents: readonly PlanNode[], traits: NodeTraits = {}): PlanNode {
  const node: PlanNode = { ...traits, id: nextId++, origin: currentOrigin(), operator, parents, partitions: undefined };
  node.partitions = countPartitions(node);
  return node;
}

/** A deferred node. `resolve` makes nodes inside `here`, so that after an await they still name the user's call. */
export function deferred(
  parents: readonly PlanNode[],
  { count, values, ...traits }: Pick<DeferredOperator, 'count' | 'values'> & NodeTraits,
  resolve: (planner: Planner, here: <T>(make: () => T) => T) => Promise<PlanNode>,
): PlanNode {
  const origin = currentOrigin();
  const here = <T>(make: () => T): T => withOrigin(origin, make);
  return makeNode({ kind: 'deferred', count, values, resolve: (planner) => resolve(planner, here) }, parents, traits);
}

/** The nodes that a node is computed from, as far as that is settled. */
export function inputsOf(node: PlanNode): readonly PlanNode[] {
  return node.resolved ? [node.resolved] : node.parents;
}

export function countPartitions({
  operator,
  parents,
  resolved,
  partitioner,
  partitions,
}: PlanNode): number | undefined {
  if (partitions !== undefined) return partitions;
  if (resolved) return resolved.partitions;
  if (operator.kind === 'shuffle') return operator.shape.partitions;
  if (partitioner) return partitioner.numPartitions;
  const counts = parents.map((parent) => parent.partitions);
  if (counts.includes(undefined)) return undefined;
  if (operator.kind === 'deferred') return operator.count?.(counts as number[]);
  return operator.kind === 'transform' && operator.count ? operator.count(counts as number[]) : counts[0];
}

/** The callbacks and data that a node's tasks need. */
export function valuesOf({ operator }: PlanNode): readonly unknown[] {
  if (operator.kind === 'shuffle') return [operator.route, operator.aggregator];
  if (operator.kind === 'deferred') return operator.values ?? [];
  return operator.kind === 'checkpointed' ? [] : [operator.fn];
}
