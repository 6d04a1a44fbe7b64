// The executor's contract. All of it is plain data, so a task can go to a thread, a Web Worker or another machine.

import type { LetterReport } from '../calls/policy.js';
import type { Demand } from '../schema/demand.js';
import type { Need } from '../schema/need.js';
import type { Run } from '../shuffle/run.js';
import type { ShuffleShape } from '../shuffle/shuffle-writer.js';
import type { BlockRange, RowBlock } from '../storage/blocks.js';
import type { StorageLevel } from '../storage/storage-level.js';
import type { Evidence } from './evidence.js';
import type { Copying } from './row-copies.js';

/** A callback or argument: given in place, shipped in a bundle, or made by one of the executor's builtins. */
export type ValueRef =
  | { readonly literal: unknown }
  | { readonly bundle: number; readonly index: number }
  | { readonly builtin: string; readonly args: readonly ValueRef[] };

export type ElementType = 'map' | 'filter' | 'flatMap' | 'mapValues' | 'flatMapValues';

/** For an operator that stands for no node of the lineage, or whose work is counted with its chunks. */
export const NO_NODE = -1;

/** `node` is the lineage node to blame for an error. */
export interface ElementSpec {
  readonly type: ElementType;
  readonly fn: ValueRef;
  readonly node: number;
  /** Takes the place of `fn`. */
  readonly copying?: Copying;
}

/** V8 stops inlining long before this many operators; longer chains become several loops. */
export const MAX_FUSED = 32;

/** A step's `demand` is for the rows that it gives. Without one, they are needed whole. */
export type StepSpec =
  /** Row-by-row operators, run as one loop. */
  | { readonly kind: 'fused'; readonly ops: readonly ElementSpec[] }
  /** A `Transform` of the partitions that it reads; a source if it reads none. */
  | {
      readonly kind: 'transform';
      readonly fn: ValueRef;
      readonly node: number;
      readonly demand?: Demand;
      readonly copying?: Copying;
      /** For `guarded`: what to copy of a row for each call. */
      readonly lending?: Copying;
    }
  | { readonly kind: 'shuffled'; readonly shape: ShuffleShape; readonly demand?: Demand }
  /** Reads the copy in its input if there is one, and otherwise keeps what it reads from its parent. */
  | { readonly kind: 'cached'; readonly cache: number; readonly level: StorageLevel; readonly demand?: Demand }
  /** Gives its parent's rows as the bytes of row groups, for a backend that keeps them itself. */
  | { readonly kind: 'rowGroups' };

export type SinkSpec =
  /** Sends rows to the driver. A `streaming` one sends each batch at once. */
  | { readonly kind: 'rows'; readonly streaming: boolean }
  | {
      readonly kind: 'shuffle';
      readonly node: number;
      readonly shape: ShuffleShape;
      /** Resolve to a `Route` and an `Aggregator`. */
      readonly route: ValueRef;
      readonly aggregator?: ValueRef;
      /** What its readers need of each value, or in the `rows` layout of each row. By default all. */
      readonly need?: Need;
      /** Gives up, with no `runs`, once it has written more bytes than this. */
      readonly byteLimit?: number;
    };

export interface Stage {
  readonly steps: ReadonlyMap<number, StepSpec>;
  readonly root: number;
  readonly sink: SinkSpec;
}

export type CachedCopy =
  /** Row groups in one worker, under `key`. */
  | { readonly form: 'objects'; readonly key: string; readonly parts: number; readonly bytes: number }
  | { readonly form: 'blocks'; readonly blocks: readonly RowBlock[] };

/** What one partition of one step reads. */
export interface StepInput {
  readonly reads: readonly (readonly [step: number, partition: number])[];
  /** For a transform, such as a file split. */
  readonly param?: unknown;
  /** For a shuffled step: this partition's slices of all map outputs, in map order. */
  readonly runs?: readonly Run[];
  readonly copy?: CachedCopy;
}

export function inputKey(step: number, partition: number): string {
  return `${step}:${partition}`;
}

/** Up to this many bytes are cheaper to copy than to wait a round trip for. */
export const SMALL_BYTES = 32 * 1024;

export interface Task {
  /** Of this attempt, unique in its context. */
  readonly id: number;
  readonly job: number;
  readonly stage: Stage;
  readonly partition: number;
  readonly attempt: number;
  /** By `inputKey`. */
  readonly inputs: ReadonlyMap<string, StepInput>;
  /** Where it computes one block of a parallel source: all that its source gives. */
  readonly block?: FeedBlock;
  /** Where it reads little of shuffles: those bytes, which saves it a round trip. */
  readonly carried?: readonly (BlockRange & { readonly bytes: Uint8Array })[];
}

/** Some rows of a source that lives on the driver. */
export interface FeedBlock {
  readonly bytes: Uint8Array | undefined;
  readonly done: boolean;
  /** How many rows, where the source knows. */
  readonly count?: number;
  /** Plain data for whatever reads the bytes. */
  readonly about?: unknown;
  /** Where other tasks computed the rows: what they counted, for the task that takes the rows to count as its own. */
  readonly tally?: Pick<TaskOutput, 'updates' | 'counters'>;
}

/** Encoded result rows. `heapBytes` estimates their size once decoded. */
export interface ResultBlock {
  readonly bytes: Uint8Array;
  readonly count: number;
  readonly heapBytes: number;
}

/** What a task added to one accumulator: a sum, or the encoded values for the driver to add in order. Or dead letters. */
export interface AccumulatorUpdate {
  readonly accumulator: number;
  /** The cached partition whose computing made it, or empty for the task's own. */
  readonly scope: string;
  readonly sum?: number | bigint;
  readonly log?: Uint8Array;
  readonly letters?: LetterReport;
}

export interface TaskCounts {
  inputRecords: number;
  cacheReadRecords: number;
  shuffleReadBytes: number;
  shuffleWriteRecords: number;
  shuffleWriteBytes: number;
  peakMemory: number;
}

export interface CachedPartition {
  readonly cache: number;
  readonly partition: number;
  readonly copies: readonly CachedCopy[];
}

/** Nothing that a task made counts until the driver accepts this. */
export interface TaskOutput {
  readonly ok: true;
  /** The rows that were not yet sent through `emit`. */
  readonly rows?: ResultBlock;
  readonly runs?: readonly Run[];
  readonly cached: readonly CachedPartition[];
  readonly updates: readonly AccumulatorUpdate[];
  readonly counts: TaskCounts;
  readonly evidence?: Evidence;
  readonly counters: Readonly<Record<string, { count: number; example?: string }>>;
}

export interface TaskFailure {
  readonly ok: false;
  readonly error: unknown;
  readonly node: number | undefined;
}

export type TaskOutcome = TaskOutput | TaskFailure;
