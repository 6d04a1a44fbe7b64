import type { Class } from '../codec/classes.js';
import type { ColumnBatch, ColumnChunk } from '../columns/column.js';
import type { ColumnSource } from '../columns/column-source.js';
import type { ByteSink, ByteSource, FileRef } from '../io/bytes.js';
import type { Demand } from '../schema/demand.js';
import type { Need } from '../schema/need.js';
import type { ValueType } from '../schema/row-schema.js';
import type { Field } from '../schema/stored-type.js';

/**
 * Rows that are made as they are consumed. V8 inlines `emit` into the scanner's loop and drops rows that do not escape.
 * `scan` calls `emit` for each row until one call returns something, and returns that. The next `scan` goes on from
 * the following row. It returns undefined once no rows are left.
 */
export interface Scanner<T> {
  scan<Stop>(emit: (row: T) => Stop | undefined): Stop | undefined;
  /** The very same rows as columns, which summaries read instead. A wrapper that changes rows must not pass it on. */
  readonly columns?: ColumnSource;
}

/** Some consecutive rows. The consumer is done with one chunk before it asks for the next. */
export type Chunk<T = unknown> = readonly T[] | Scanner<T>;

/** What a format may use, on the driver and in workers. */
export interface FormatEnv {
  open(file: FileRef): Promise<ByteSource>;
  /** Where the platform has something faster than `TextDecoder`. It throws on invalid bytes. */
  readonly decodeUtf8?: (bytes: Uint8Array) => string;
  /** Another script of formats/registry.ts, for code that few files need. */
  load(name: string): Promise<unknown>;
  readonly classes: readonly Class[];
  /** Bytes that this reader or writer may hold at once. */
  readonly memory: number;
  /** Adds to a named counter of the job, such as `skippedRows`. `example` describes one case. */
  count(counter: string, amount: number, example?: string): void;
}

export interface PlanEnv extends FormatEnv {
  /** The user's partition count, if any, and otherwise how many tasks can run at once. */
  readonly partitions: number | undefined;
  readonly parallelism: number;
  /** If set, `plan` gives exactly this many splits for each file in turn, and none has rows of two files. */
  partsOf?(file: FileRef): number;
  /** What the job that is being planned needs of each row. */
  readonly need: Need;
  /** Runs the reader's `survey` on workers, one task for each request. */
  survey(requests: readonly unknown[]): Promise<unknown[]>;
}

/** Reads one format. Options and splits are plain data. */
export interface Reader<Options = unknown, Split = unknown> {
  /** On the driver, once for each dataset: one split for each partition. */
  plan(files: readonly FileRef[], options: Options, env: PlanEnv): Promise<Split[]>;
  /**
   * On the driver, before each job reads: the same splits, knowing what else `env.need` takes, such as the types of more
   * columns. What they knew stays as it was. Only for readers whose `plan` depends on the need.
   */
  refine?(splits: readonly Split[], env: PlanEnv): Promise<readonly Split[]>;
  /** On the driver: the fields of every row in order, if the files say, with the types that `read` gives them. */
  fields?(splits: readonly Split[]): ReadonlyMap<string, ValueType> | undefined;
  /** On the driver: the same fields as the files store them, so that a save can keep their types. */
  stored?(splits: readonly Split[]): readonly Field[] | undefined;
  /** In a worker: a pass that planning needs and that is too heavy for the driver. */
  survey?(request: unknown, env: FormatEnv): Promise<unknown>;
  /** In a worker: the rows of one split. Ending the iteration closes its files. */
  read(split: Split, env: FormatEnv, demand?: Demand): AsyncIterable<Chunk>;
  /** As `read`, for a consumer of whole rows that takes columns. Undefined where that would gain nothing. */
  readColumns?(split: Split, env: FormatEnv): AsyncIterable<ColumnChunk> | undefined;
}

/** Some rows of a file that is being saved. */
export type PartChunk = readonly unknown[] | ColumnBatch;

/** Writes one format. Options, layouts and summaries are plain data. A save adds what is `Told` to the options. */
export interface Writer<Options = unknown, Layout = unknown, Summary = unknown> {
  /** Whether `layout` needs sample rows, as when columns or a schema are not given. */
  needsSample(options: Options): boolean;
  /**
   * Settles what all parts must agree on. A later row that does not fit is an error.
   * Equal samples give equal JSON. `marker` is 16 random bytes that all parts of a save share.
   */
  layout(options: Options, sample: readonly unknown[], marker?: Uint8Array): Layout;
  /**
   * Gives a test that is shown rows in turn, and passes the few that tell more of their types than those before. A sample
   * that has these gives a layout that all the rows fit. It throws where no layout would do.
   */
  telling?(options: Options): (row: unknown) => boolean;
  /** Whether its files keep every digit of the timestamps that it is told of. */
  readonly keepsTimes?: boolean;
  /** In a worker: writes a whole file, or with `fragment`, a piece that `assemble` will join with the others. */
  write(
    batches: AsyncIterable<readonly unknown[]>,
    sink: ByteSink,
    part: { readonly layout: Layout; readonly fragment: boolean },
    env: FormatEnv,
  ): Promise<Summary>;
  /** As `write`, for a writer that can also take rows as columns. */
  writeColumns?(
    chunks: AsyncIterable<PartChunk>,
    sink: ByteSink,
    part: { readonly layout: Layout; readonly fragment: boolean },
    env: FormatEnv,
  ): Promise<Summary>;
  /** On the driver: one file from the fragments, in order. */
  assemble(
    fragments: readonly Fragment<Summary>[],
    sink: ByteSink,
    layout: Layout,
    count?: FormatEnv['count'],
  ): Promise<void>;
}

export interface Fragment<Summary> {
  readonly summary: Summary;
  /** A chunk is valid only until the next is asked for. */
  bytes(): AsyncIterable<Uint8Array>;
}

/** What each `formats/<name>/index.ts` exports. It is bundled apart and loaded on first use. */
export interface Format {
  readonly reader: Reader;
  readonly writer?: Writer;
}
