// A feed is one query's reading of one source. It reads ahead while a batch runs, up to the size of the next.

import type { Engine } from '../../driver/engine.js';
import type { PlanNode } from '../../lineage/node.js';
import type { WarningCode } from '../../warning-codes.js';
import type { Json } from '../source.js';

/** How large batches are for now. */
export interface BatchLimits {
  readonly rows: number;
  readonly bytes: number;
  /** For a source that counts no rows. It is 1 at first. */
  readonly scale: number;
  /** How many rows are worth a task of their own. */
  readonly grain: number;
}

/** The query, as a feed sees it. */
export interface FeedHost {
  readonly engine: Engine;
  readonly limits: BatchLimits;
  readonly untilCaughtUp: boolean;
  /** The time, which never goes back. */
  now(): number;
  /** Says that rows have come where there were none, that there is no room for more, or that no more will come. */
  wake(): void;
  warn(code: WarningCode, message: string): void;
}

/** So many rows in turn from the source's partition of this name. */
export type Run = readonly [partition: string, rows: number];

/** What one batch takes from a feed. */
export interface Portion {
  /** What `replay` needs. */
  readonly range: Json;
  /** Where the next batch starts. */
  readonly position: Json;
  /** Undefined until workers have read them. */
  readonly rows: number | undefined;
  /** For each partition of the node. Undefined if the source has only one. */
  readonly runs?: readonly (readonly Run[])[];
  node(): PlanNode | Promise<PlanNode>;
}

/** For each partition of a source: how long it is known to have had nothing to give. */
export type Quiet = readonly (readonly [partition: string, ms: number])[];

export interface Feed {
  /** Whether `take` would give something, and whether that is all that a batch may take. */
  readonly waiting: boolean;
  readonly full: boolean;
  /** How many rows it has read in all, and whether many more can be had at once. */
  readonly read: number;
  readonly pours: boolean;
  readonly lag: number | undefined;
  /** Set once nothing will follow what is waiting. */
  readonly end: 'ended' | 'caughtUp' | { readonly error: unknown } | undefined;
  /** Gives what a logged batch took. It comes before `start`. */
  replay?(range: Json): Promise<Omit<Portion, 'position'>>;
  start(position: Json | undefined): void;
  /** It comes just before `take`, if that is called. */
  quiet(): Quiet;
  take(): Portion | undefined;
  /** The limits have changed, or rows have been taken. */
  resume(): void;
  committed?(position: Json): unknown;
  /** Reads no more. Rows that wait are kept only if the source could not give them again. */
  stop(): void;
  close(): Promise<void>;
}

/** The name of a source's only partition. */
export const ONLY = '';
