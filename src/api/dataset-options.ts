// The types of what a dataset's methods take.

import type { Partitioner } from '../lineage/partitioners.js';
import type { SortOptions } from '../lineage/range-partitioner.js';
import type { JoinStrategy } from '../operators/joins.js';
import type { FieldOf } from './aggregate-types.js';
import type { FailureOptions } from './call-options.js';

export interface ActionOptions {
  /** Cancels the job. The action then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

export type Pair<K, V> = readonly [K, V];

/** Any value. As a constraint, it makes TypeScript infer `[word, 1]` as a tuple. */
// biome-ignore lint/complexity/noBannedTypes: `{}` is meant: anything but null and undefined
export type Row = [] | {} | null | undefined;

export interface ConcurrencyOptions {
  /** How many calls of an async callback each task keeps under way. Results keep their order. The default is 1. */
  readonly concurrency?: number;
}

export interface RowOptions extends ConcurrencyOptions, FailureOptions {}

export interface PartitionOptions {
  /** Promises that the callback leaves every key as it is, so that the partitioner still holds. */
  readonly preservesPartitioning?: boolean;
}

export type Awaitable<T> = T | PromiseLike<T>;

/** What a callback may return where rows are expected. */
export type Produced<T> = Awaitable<Iterable<Awaitable<T>> | AsyncIterable<T>>;

export interface BatchOptions extends PartitionOptions, RowOptions {
  /** Gives every batch but a partition's last exactly this many rows. */
  readonly size?: number;
}

export interface PipeOptions {
  /** Variables to add to the command's environment. */
  readonly env?: Readonly<Record<string, string>>;
  /** Its working directory. */
  readonly cwd?: string;
}

export interface SampleOptions {
  /** The same seed picks the same rows of the same partitions. By default one is drawn when the method is called. */
  readonly seed?: number;
  /** Lets a row be picked more than once. */
  readonly withReplacement?: boolean;
}

/** A `Map` for keys of any type, or an object for strings. */
export type Fractions<K> = ReadonlyMap<K, number> | ([K] extends [string] ? Readonly<Record<K, number>> : never);

/** A partition count or partitioner, bare or as an option. By default an input's partitioner, or `parallelism`. */
export type Partitioning = number | Partitioner | { readonly partitions?: number | Partitioner };

export interface GroupOptions<V> {
  readonly partitions?: number | Partitioner;
  /** A field or function of the values, in whose order those of each key come. Equal ones keep their input order. */
  readonly sortBy?: FieldOf<V> | ((value: V) => unknown);
  readonly descending?: boolean;
}

export type Sorting<K> = number | (SortOptions<K> & { readonly partitions?: number });

export interface JoinOptions {
  readonly partitions?: number | Partitioner;
  /** With no strategy, partitions or partitioned input, the join measures its sides and picks for itself. */
  readonly strategy?: JoinStrategy;
}

export type Joining = number | Partitioner | JoinOptions;

export interface TreeOptions extends ActionOptions {
  /** About how many levels of merging there are. The default is 2. */
  readonly depth?: number;
}

export type KeyOf<T> = (row: T) => unknown;

export interface ApproximateOptions extends ActionOptions {
  /** The standard error, as a share of the answer, from 0.001 to 1. The default is 0.05. */
  readonly relativeSD?: number;
}
