// What the planner hands to a backend: a graph of steps, cut into stages at shuffle dependencies.

import type { BroadcastPayload } from '../executor/broadcast-payload.js';
import type { FeedBlock } from '../executor/environment.js';
import type { SinkSpec, StepSpec } from '../executor/task.js';
import type { BundleContents } from '../executor/worker-service.js';
import type { StorageLevel } from '../storage/storage-level.js';
import type { Site } from './metrics.js';

/** The public method that made something, and where the user called it. Finding the site is slow, so it is lazy. */
export interface Origin {
  readonly name: string;
  site(): Site | undefined;
}

export interface BroadcastSource {
  readonly id: number;
  /** What one worker's copy takes. */
  readonly heapBytes: number;
  /** Throws once the broadcast is destroyed. */
  payload(): BroadcastPayload;
}

/** Callbacks and their captured values, as they were when an action started. */
export interface Bundle {
  readonly id: number;
  readonly contents: BundleContents;
  readonly broadcasts: readonly BroadcastSource[];
  /** Workers keep it from job to job, until it is released. */
  lasting?: boolean;
}

/** How large a block of a parallel source should be. It has at least one row all the same. */
export interface BlockWish {
  readonly rows: number;
  readonly bytes: number;
  /** Nobody waits for its rows, so it is to be cut by size alone, and never because its source is slow. */
  readonly steady: boolean;
}

/** One reading of rows that live on the driver. */
export interface FeedCursor {
  /** One call at a time. */
  next(want?: BlockWish): Promise<FeedBlock>;
  /** After a `next`: a warning, if the source had given rows before anyone listened. */
  missed?(): string | undefined;
  /** Ends the reading early. It never rejects, and never waits long. */
  close(): Promise<void>;
}

export interface DriverSource {
  /** Whether it may be slow or endless, unlike an array. */
  readonly streaming: boolean;
  /** Set if it is known to end, although it is `streaming`. */
  readonly finite?: boolean;
  /** Whether a second `open` of a partition fails. */
  readonly oneShot: boolean;
  /** Set if its blocks may be dealt to all workers: what they hold. See dealing.ts. */
  readonly parallel?: 'rows' | 'bytes';
  open(partition: number): FeedCursor;
}

/** A dataset that is kept. It is released, with its data, once nothing can reach it. */
export interface Persisted {
  readonly id: number;
  readonly level: StorageLevel;
  readonly origin: Origin;
  name: string | undefined;
  /** How to compute what is not kept. Undefined before its first job, and after a checkpoint has cut the lineage. */
  step: Step | undefined;
  partitions: number | undefined;
  released: boolean;
}

/** A map stage and the shuffle that it writes. It is released, with its output, once nothing can reach it. */
export interface ShuffleDependency {
  readonly id: number;
  readonly root: Step;
  readonly sink: Extract<SinkSpec, { kind: 'shuffle' }>;
  readonly bundles: readonly Bundle[];
  readonly origin: Origin;
  /** How many running jobs have it in their plans. */
  users: number;
  /** Set when all of it has been written once. From then on later jobs reuse it, recomputing only what is lost. */
  stats: ShuffleStats | undefined;
}

export interface ShuffleStats {
  readonly bytes: number;
  readonly records: number;
  /** By bucket, over all partitions. */
  readonly bucketRecords: Float64Array;
}

/** For one partition: which partitions of which parents it reads. */
export type Reads = (readonly [parent: number, partition: number])[];

export interface Step {
  readonly id: number;
  readonly spec: StepSpec;
  readonly partitions: number;
  readonly parents: readonly Step[];
  /** By the `node` ids in `spec`, in order. */
  readonly origins: ReadonlyMap<number, Origin>;
  readonly bundles: readonly Bundle[];
  /** By default, the same partition of each parent. */
  readonly reads?: (partition: number) => Reads;
  readonly param?: (partition: number) => unknown;
  readonly source?: DriverSource;
  /** Never run twice at once. */
  readonly sideEffects?: boolean;
  /** Running it over consecutive pieces of a partition, on several workers, and joining their rows changes no answer. */
  readonly divisible?: boolean;
  /** What its operator says of itself, which decides whether it can run over each block of a parallel source. */
  readonly manner?: {
    readonly serial?: boolean;
    /** Whatever reads its rows merges them, however many there are. */
    readonly merged?: boolean;
    readonly calls?: { readonly concurrency?: number; readonly batchSize?: number };
  };
  readonly shuffle?: ShuffleDependency;
  readonly persisted?: Persisted;
}

export function parentsOf(step: Step): readonly Step[] {
  if (!step.persisted) return step.parents;
  return step.persisted.step ? [step.persisted.step] : [];
}

/** Everything reachable from `root`, each after its parents. It uses no recursion, as lineages can be very long. */
export function postOrder<T>(root: T, parents: (item: T) => readonly T[]): T[] {
  const order: T[] = [];
  const seen = new Set([root]);
  const stack = [{ item: root, parents: parents(root), next: 0 }];
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    if (top.next === top.parents.length) {
      order.push(top.item);
      stack.pop();
      continue;
    }
    const item = top.parents[top.next++];
    if (seen.has(item)) continue;
    seen.add(item);
    stack.push({ item, parents: parents(item), next: 0 });
  }
  return order;
}
