// What the driver and a task tell each other about rows that fail. It is all plain data, but for `CallAttempt`.

import type { Class } from '../codec/classes.js';
import type { Blocks } from '../storage/blocks.js';

export type CallType = 'map' | 'filter' | 'flatMap' | 'mapValues' | 'flatMapValues' | 'mapBatches';

/** The options of one operator or file source, checked. Times are milliseconds. */
export interface Policy {
  readonly id: number;
  /** Such as "map at etl.ts:12". */
  readonly label: string;
  readonly site: { readonly file: string; readonly line: number; readonly column: number } | undefined;
  /** In a stream, whose batches each have a policy of their own: the job that lasts as long as the query. */
  readonly queryJob?: number;
  readonly concurrency?: number;
  readonly batchSize?: number;
  readonly retry?: { readonly attempts?: number; readonly backoff?: number; readonly giveUpAfter?: number };
  readonly timeout?: number;
  /** `slots` is how many tasks can run at once. */
  readonly rate?: { readonly id: number; readonly perSecond: number; readonly slots: number };
  readonly skips?: boolean;
  readonly letters?: { readonly id: number; readonly limit: number };
}

/** Some dead letters, encoded: in a block, or where the driver cannot take a task's blocks, as they are. */
export interface Parcel {
  readonly content: number | Uint8Array;
  readonly size: number;
  /** For each letter, a hash that is the same whenever its row fails again. */
  readonly hashes: Float64Array;
}

/** What one computing of one partition of an operator has set aside since it last reported. */
export interface LetterReport {
  /** The id of the dead letters. */
  readonly to: number;
  readonly policy: Pick<Policy, 'id' | 'label' | 'site'>;
  readonly partition: number;
  readonly computing: string;
  /** Whether its rows went into a cache. */
  readonly kept: boolean;
  readonly parcels: readonly Parcel[];
  /** The latest error. */
  readonly example: string | undefined;
  /** Set in the last report. `rows` counts good and bad ones, and `whole` says that no row was left unread. */
  readonly end?: { readonly rows: number; readonly failed: number; readonly whole: boolean };
}

/** As much of a running attempt as this folder uses. */
export interface CallAttempt {
  readonly task: { readonly id: number; readonly job: number };
  readonly signal: AbortSignal;
  readonly classes: readonly Class[];
  readonly limits: { readonly operator: number };
  readonly blocks: Blocks;
  readonly formatEnv: { count(counter: string, amount: number, example?: string): void };
  readonly env: { memo<T>(job: number, key: string, make: () => Promise<T>): Promise<T> };
  readonly host: { consult?(overseer: number, message: unknown): Promise<unknown> };
  readonly updates: { report(report: LetterReport): void };
  readonly beforeCommit: (() => Promise<void>)[];
  nextCursor(): number;
}

/** One partition of one operator, in one attempt. */
export interface CallScope {
  readonly attempt: CallAttempt;
  readonly partition: number;
  /** Whether its rows go into a cache. */
  readonly kept: boolean;
  /** Whether the program gets rows while the task still runs. */
  readonly streaming: boolean;
}
