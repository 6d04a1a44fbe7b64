// What the driver and the tasks of a stateful step tell each other. A batch routes its rows to the shards, updates each
// shard, and then reads what came of that.

import type { SegmentsAddress } from '../storage/segment-store.js';
import type { Summary } from '../summaries/spec.js';
import type { Tally } from '../summaries/tally.js';
import type { KeyState } from './key-state.js';
import type { Position, Sequence, Shard } from './manifest.js';

export type OnRows = (key: unknown, rows: unknown[], state: KeyState<unknown>) => unknown;
export type OnTimeout = (key: unknown, state: KeyState<unknown>) => unknown;

export type WindowLogic = readonly [kind: 'window', summary: Summary, updates: boolean, size: number, step: number];
export type SessionLogic = readonly [kind: 'session', summary: Summary, updates: boolean, gap: number];
export type StateLogic = readonly [kind: 'state', onRows: OnRows, onTimeout: OnTimeout | undefined];
export type DistinctLogic = readonly [kind: 'distinct', summary: Summary, within: number];

/** What a step does, as the arguments of a builtin. */
export type Logic = WindowLogic | SessionLogic | StateLogic | DistinctLogic;

/** What every task is told. */
export interface Order {
  readonly segments: SegmentsAddress | undefined;
  /** The overseer that takes blocks over. */
  readonly keeper: number;
  /** How many bytes of records may travel in the task's result. */
  readonly allowance: number;
}

export interface RouteOrder extends Order {
  readonly shards: number;
  readonly watermark: number;
  readonly keepsLate: boolean;
}

export interface Routed {
  /** By shard. */
  readonly sequences: readonly (readonly Sequence[])[];
  /** For `distinctBy`: the rows themselves, which stay in order. */
  readonly held: Sequence;
  readonly late: number;
  readonly lateRows: Sequence;
  readonly tally: Tally;
}

export interface UpdateOrder extends Order {
  /** The shard, or where the number of shards has changed, those that it is to be made of. */
  readonly shard: Shard | { readonly earlier: readonly Shard[]; readonly shards: number };
  readonly inputs: readonly Sequence[];
  readonly watermark: number;
  readonly newWatermark: number;
  readonly feedsState: boolean;
}

export interface Updated {
  readonly shard: Shard;
  /** For `distinctBy`: marks in the slots of the rows to drop. */
  readonly outputs: readonly Sequence[];
  readonly milestones: readonly Position[];
  readonly count: number;
}

export interface ReadOrder extends Order {
  readonly inputs: readonly Sequence[];
  readonly from?: Position;
  readonly to?: Position;
  readonly dropped?: readonly Sequence[];
  /** Those of the aggregates, where the records are windows. */
  readonly names?: readonly string[];
}
