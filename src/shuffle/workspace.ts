import type { Class } from '../codec/classes.js';
import type { Blocks } from '../storage/blocks.js';

/**
 * Fixed for a context, so that where an operator spills depends on its input alone. That keeps the order of its output
 * the same on every attempt, whatever else is running.
 */
export interface Limits {
  /** Bytes that one combiner, sort or join may hold. */
  readonly operator: number;
  /** Bytes that one key's values may take where they must be whole. */
  readonly group: number;
  readonly writeBuffer: number;
  readonly maxBytesInFlight: number;
  readonly compress: boolean;
}

/** One operator's part of the memory budget. */
export interface Reservation {
  /** Says how many bytes the operator holds now. The budget evicts to make up for them. */
  set(bytes: number): void;
}

/** What shuffle writers and readers need from their task. */
export interface Workspace {
  readonly classes: readonly Class[];
  readonly limits: Limits;
  readonly blocks: Blocks;
  reserve(): Reservation;
  /** Lets messages in now and then, and throws once the task is cancelled. */
  checkIn(): Promise<void> | undefined;
}

/** Takes rows one at a time, synchronously. */
export interface RowSink {
  readonly pairs?: false;
  /** True when `drain` must run before the next row. */
  add(row: unknown): boolean;
  drain(): Promise<void> | void;
  /** Set by `drain` when no more rows are wanted. */
  readonly done?: boolean;
  /** Tells apart sinks whose `add` has the same text but calls different code. */
  readonly variant?: string;
}

/** Takes pairs in two parts, so that the pair itself need never be allocated. */
export interface PairSink extends Pick<RowSink, 'drain' | 'done' | 'variant'> {
  readonly pairs: true;
  add(key: unknown, value: unknown): boolean;
}

/** The busy ones are classes: to V8, a new closure for each task is a reason to compile the loop around it again. */
export type Sink = RowSink | PairSink;

/** Pushes a whole partition into a sink. */
export type Feed = (sink: Sink) => Promise<void>;

/** Readers give at most this many rows, or rows of about this many encoded bytes, at a time. */
export const BATCH_ROWS = 1024;
export const BATCH_BYTES = 256 * 1024;
