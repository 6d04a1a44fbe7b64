import type { Class } from '../codec/classes.js';
import type { RowGroup } from '../columns/row-group.js';
import type { Format, FormatEnv } from '../formats/format.js';
import type { LoadEnv } from '../functions/load.js';
import type { ByteSource, FileRef } from '../io/bytes.js';
import type { OpenStaged } from '../io/outputs.js';
import type { MakeTransfer } from '../io/s3/transfer.js';
import type { LoadScript } from '../io/schemes.js';
import type { Limits } from '../shuffle/workspace.js';
import type { BlockStore, StoreAddress } from '../storage/block-store.js';
import type { Blocks } from '../storage/blocks.js';
import type { FeedBlock, ResultBlock, TaskOutput } from './task.js';

export type { FeedBlock };

/** A program and its arguments, with variables to add to its environment. */
export interface Command {
  readonly argv: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
  readonly cwd?: string;
}

/** What an executor needs from Node or the browser. */
export interface WorkerPlatform {
  openFile(file: FileRef, load: LoadScript): Promise<ByteSource>;
  readonly openStaged: OpenStaged;
  readonly decodeUtf8?: FormatEnv['decodeUtf8'];
  /** Where the platform has a better way to send requests to S3 than `fetch`. */
  readonly httpTransfer?: MakeTransfer;
  openStore(address: StoreAddress): Promise<BlockStore>;
  importModule: LoadEnv['importModule'];
  /** Batches of the lines that a command prints, where processes can be started. */
  pipeThrough?(command: Command, input: AsyncIterable<string>, signal: AbortSignal): AsyncIterable<string[]>;
  /** Resolves once waiting messages and timers have had their turn. */
  nextTurn(): Promise<void>;
  /** Resolves once what callbacks printed has left the worker. */
  flushOutput?(): Promise<void> | undefined;
}

/** What all the tasks of one worker share. */
export interface Environment {
  readonly platform: WorkerPlatform;
  readonly classes: readonly Class[];
  readonly limits: Limits;
  /** The cached partitions that stay in this worker. */
  readonly cachedObjects: Map<string, RowGroup[]>;
  loadFormat(name: string): Promise<Format>;
  /** Makes something once for all the tasks of a job on this worker. */
  memo<T>(job: number, key: string, make: () => Promise<T>): Promise<T>;
}

/** The answer to tasks that wait for the kept partition `key`: all that the attempt has cached so far. */
export interface Handover extends Pick<TaskOutput, 'cached' | 'updates' | 'counters'> {
  readonly key: string;
  readonly unfit: boolean;
}

/** Whoever scheduled a task, as that task sees it. Its promises reject once the task is cancelled. */
export interface TaskHost {
  readonly blocks: Blocks;
  /** The next rows of a driver-side source. `cursor` tells apart several readings in one task. */
  pull(step: number, partition: number, cursor: number): Promise<FeedBlock>;
  /** Resolves when more rows are welcome. */
  emit(rows: ResultBlock): Promise<void>;
  /** Where a scheduler runs tasks in pieces: says where the piece after this one starts. */
  handOn?(next: unknown): Promise<void>;
  /** Where tasks wait for each other's kept partitions: the next that one waits for, or undefined at the task's end. */
  asked?(): Promise<string | undefined>;
  handOver?(handover: Handover): Promise<void>;
  /** Sends the next rows of a kept partition that other loops read as it is made. Resolves when more are wanted. */
  share?(key: string, block: FeedBlock): Promise<void>;
  /** Some rows of such a partition, from the one with this index on. */
  follow?(key: string, row: number): Promise<FeedBlock>;
  /** Where a task can reach the driver as it runs: asks one of its job's overseers. */
  consult?(overseer: number, message: unknown): Promise<unknown>;
  /** Says how much working memory the task holds. */
  working(bytes: number): void;
  /** Asks for room for cached objects, or gives it back with a negative amount. */
  reserveStorage(bytes: number): Promise<boolean>;
  /** One encoded part of a partition that another worker caches. */
  readRemote(key: string, part: number): Promise<Uint8Array>;
}
