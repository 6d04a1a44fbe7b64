import type { Site } from '../scheduler/metrics.js';

/** How a streaming query is doing. Counts are since it was started, and not since its checkpoint was made. */
export interface QueryProgress {
  /** Counts the queries of a context from 0. */
  readonly id: number;
  readonly name: string;
  readonly site: Site | undefined;
  /** It has `ended` when its sources have, and is `stopped` by `stop()`, `until`, a signal or leaving its loop. */
  readonly status: 'running' | 'ended' | 'stopped' | 'failed';
  readonly error: string | undefined;
  readonly startTime: number;
  readonly batches: number;
  /** The id of the last batch that was finished. */
  readonly batchId: number | undefined;
  /** How long that took, in milliseconds. */
  readonly batchDuration: number;
  readonly inputRows: number;
  /** Rows read in the last few seconds. */
  readonly rowsPerSecond: number;
  /** How many rows are known to wait in the sources. Undefined where a source that is behind cannot tell. */
  readonly lag: number | undefined;
  /** No more rows are expected from before this. Undefined until there is one, or if no step goes by time. */
  readonly watermark: Date | undefined;
  readonly stateKeys: number;
  readonly stateBytes: number;
  readonly lateRows: number;
}

/** Is kept in `engine.queries` while it runs, and for a while after. */
export interface WatchedQuery {
  /** A new object at each reading. */
  readonly progress: QueryProgress;
}
