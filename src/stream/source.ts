// What a query reads: the interface that users implement, and the one that `files()` does.

import type { Awaitable } from '../api/dataset-options.js';
import type { Duration } from '../api/durations.js';
import type { Engine } from '../driver/engine.js';
import type { PlanNode } from '../lineage/node.js';

/** A place in a partition. Numbers, bigints and strings of digits are counts. Any other string is only handed back. */
export type Offset = number | bigint | string;

/** An offset for each partition, by its name or its index. A bare offset stands for the one partition 0. */
export type Offsets<O extends Offset = Offset, P extends string | number = string | number> =
  O | readonly O[] | ReadonlyMap<P, O> | Readonly<Record<string, O>>;

/**
 * A log that can be read again, such as a Kafka topic or a table with rising ids. Its methods run on the thread that
 * started the query, so they may use any client.
 * @example
 * const source = { latest: () => log.length, read: (partition, from, to) => log.slice(from, to) };
 */
export interface ReplayableSource<T, O extends Offset = number, P extends string | number = number> {
  /** Where each partition ends now: the offset after its last row. Partitions may appear at any time. */
  latest(): Awaitable<Offsets<O, P>>;
  /**
   * The rows from `from` up to, but not including, `to`. A range must always give the same rows, and may have gaps.
   * An array is the fastest. Several partitions may be read at once, but each is read one range at a time.
   */
  read(partition: P, from: O, to: O, call: { readonly signal: AbortSignal }): Awaitable<Iterable<T> | AsyncIterable<T>>;
  /** Where a partition starts that the query has not read yet. The default is 0, or '' for strings that are not counts. */
  earliest?(partition: P): Awaitable<O>;
  /** For offsets that are not counts: one that is at most about `rows` rows after `from`, and not after `latest`. */
  advance?(partition: P, from: O, latest: O, rows: number): Awaitable<O>;
  /** Whether nothing more will ever be added. Once all has been read, the query then closes its windows and ends. */
  ended?(): Awaitable<boolean>;
  /** Is told where each partition has been read to, after each batch. Nothing before that will be read again. */
  committed?(offsets: ReadonlyMap<P, O>): unknown;
  /** Is called once when the query ends, however it ends. */
  close?(): unknown;
  /** The time between two calls of `latest`. By default from 5 ms while rows keep coming, to 100 ms while none do. */
  readonly pollEvery?: Duration;
  /** A checkpoint refuses a source of another name. */
  readonly name?: string;
}

export type Json = null | boolean | number | string | readonly Json[] | { readonly [name: string]: Json | undefined };

/** What follows a position in a `DatasetSource`. */
export interface Stretch {
  /** Is logged before the batch runs, and is all that `node` gets when the batch is replayed. */
  readonly range: Json;
  /** Is committed with the batch. */
  readonly position: Json;
  /** Whether more was there than this takes. */
  readonly behind: boolean;
}

/** One query's reading of a `DatasetSource`. To the watermark it is one partition. */
export interface DatasetReader {
  /**
   * What follows `position`, which is undefined at first. Undefined if nothing does. It may be called for the next batch
   * while one runs. `scale` is 1 at first, and rises while batches are quick and the source is behind.
   */
  next(position: Json | undefined, scale: number): Promise<Stretch | undefined>;
  /** It is called inside the origin of `stream`. */
  node(range: Json): PlanNode | Promise<PlanNode>;
  /** How long to wait after `next` found nothing. */
  readonly pollMs: number;
  /** The query is about to stop, as it has read all that was there. */
  caughtUp?(): Promise<void>;
  close?(): unknown;
}

/** A source whose batches the workers read themselves, as `files()` gives. */
export abstract class DatasetSource<T> {
  /** Only for the type of its rows. */
  declare readonly row?: T;

  /** @internal What a checkpoint knows it by. */
  abstract readonly identity: Json;

  /** @internal */
  abstract open(engine: Engine): DatasetReader | Promise<DatasetReader>;
}
