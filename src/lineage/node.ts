import type { ElementType } from '../executor/task.js';
import type { FileRef } from '../io/bytes.js';
import type { Job, Overseer } from '../scheduler/job.js';
import type { DriverSource, Origin, Persisted, Reads, ShuffleStats } from '../scheduler/step.js';
import type { Need } from '../schema/need.js';
import type { ValueType } from '../schema/row-schema.js';
import type { Field } from '../schema/stored-type.js';
import type { ShuffleShape } from '../shuffle/shuffle-writer.js';
import type { Builtin } from './builtin.js';
import { currentOrigin, withOrigin } from './origin.js';
import type { Partitioner } from './partitioners.js';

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
  /** Runs before each job that computes the node, for params that depend on what that job needs. */
  refine?(planning: Planning): Promise<void>;
}

/** An operator that must see its input, or list files, before it knows what it is. It is resolved once. */
export interface DeferredOperator {
  readonly kind: 'deferred';
  /** If it is known beforehand. */
  readonly count?: (parents: readonly number[]) => number;
  /** Callbacks that the replacement will use, so that they are read when the action starts. */
  readonly values?: readonly unknown[];
  /** A transform that needs of the parents what the replacement will. Without one, they are needed whole. */
  readonly resembles?: Builtin;
  /** Whether the replacement may shuffle the parents. */
  readonly shuffles?: boolean;
  resolve(planning: Planning): Promise<PlanNode>;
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
  /** For a file source: whether its rows are records, of which it can build only some fields. */
  readonly records?: boolean;
  /** Those fields, as far as they are known by now. */
  fields?(): ReadonlyMap<string, ValueType> | undefined;
  /** The same as the files store them. */
  stored?(): readonly Field[] | undefined;
  /** The driver merges its rows however many there are, so its partitions may be computed in pieces. */
  readonly divisible?: boolean;
  /** The user has asked for one call at a time. */
  readonly serial?: boolean;
  /** The rate limits and dead letters that it answers to. A node has those of its parents too. */
  readonly overseers?: readonly Overseer[];
  /** Set if it is part of a stream's batch, as all that is made from it then is. The planner of each job that computes it enlists. */
  readonly query?: {
    /** Workers keep what they make for this job until the query ends. */
    readonly job: number;
    enlist(planner: unknown): void;
  };
  /** For a file source that is not yet listed: all that the user asked for. */
  readonly request?: unknown;
  /** It leaves out rows that fail by chance, so a second computing may give other rows. */
  readonly unsteady?: boolean;
  /** For `explain`, such as the join strategy. */
  readonly detail?: string;
}

/** One dataset in a lineage: its partitions, its parents, perhaps a partitioner, and how to compute it. */
export interface PlanNode extends NodeTraits {
  readonly id: number;
  readonly origin: Origin;
  operator: Operator;
  parents: readonly PlanNode[];
  /** Undefined until a job has found it out, where it depends on a deferred node. */
  partitions: number | undefined;
  name?: string;
  persisted?: Persisted;
  checkpoint?: Persisted;
}

export interface Pass {
  /** By default all. */
  readonly partitions?: readonly number[];
  /** The rows will be computed again by a later stage, so this pass does not count towards accumulators. */
  readonly preliminary?: boolean;
}

/** What one node may ask of the driver while a job is being planned. */
export interface Planning {
  readonly job: Job;
  /** The bytes in one run of a shuffle. */
  readonly writeBuffer: number;
  /** What the job needs of this node's rows. */
  readonly need: Need;
  /** The same for any node of the job that has been settled. */
  needOf(node: PlanNode): Need;
  /** Resolves only what the count depends on. */
  partitions(node: PlanNode): Promise<number>;
  /** Resolves all that a parent is computed from, so that its size can be estimated. */
  settle(parent: PlanNode): Promise<void>;
  /** Runs a stage, and gives the rows of its partitions in order. */
  rows<T>(node: PlanNode, pass?: Pass): Promise<T[]>;
  /** Writes a shuffle of a parent, and measures it. Undefined if it gave up on passing `byteLimit`. */
  measure(shuffle: PlanNode, byteLimit?: number): Promise<ShuffleStats | undefined>;
  /** As `measure`, for a shuffle that may go unused. Accumulators take nothing from it until `adopt` is called. */
  trial(shuffle: PlanNode, byteLimit?: number): Promise<{ stats: ShuffleStats | undefined; adopt(): void }>;
}

let nextId = 0;

export function makeNode(operator: Operator, parents: readonly PlanNode[], traits: NodeTraits = {}): PlanNode {
  if (parents.some((parent) => parent.overseers))
    traits = { ...traits, overseers: [...new Set([...parents, traits].flatMap((each) => each.overseers ?? []))] };
  const query = parents.find((parent) => parent.query)?.query;
  if (query) traits = { ...traits, query };
  const node: PlanNode = { ...traits, id: nextId++, origin: currentOrigin(), operator, parents, partitions: undefined };
  node.partitions = countPartitions(node);
  return node;
}

export function transform(
  parents: readonly PlanNode[],
  fn: Builtin,
  { count, reads, param, source, refine, ...traits }: Omit<TransformOperator, 'kind' | 'fn'> & NodeTraits = {},
): PlanNode {
  return makeNode({ kind: 'transform', fn, count, reads, param, source, refine }, parents, traits);
}

/** A deferred node. `resolve` makes nodes inside `here`, so that after an await they still name the user's call. */
export function deferred(
  parents: readonly PlanNode[],
  { count, values, resembles, shuffles, ...traits }: Omit<DeferredOperator, 'kind' | 'resolve'> & NodeTraits,
  resolve: (planning: Planning, here: <T>(make: () => T) => T) => Promise<PlanNode>,
): PlanNode {
  const origin = currentOrigin();
  const here = <T>(make: () => T): T => withOrigin(origin, make);
  const operator = { kind: 'deferred', count, values, resembles, shuffles } as const;
  return makeNode({ ...operator, resolve: (planning) => resolve(planning, here) }, parents, traits);
}

/** As far as the node and its parents tell. */
export function countPartitions({ operator, parents, partitioner, partitions }: PlanNode): number | undefined {
  if (partitions !== undefined) return partitions;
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
