import type { QueryProgress, WatchedQuery } from '../driver/query-progress.js';
import type { Observed } from './observed.js';

const SAMPLE_MS = 1000;
const SAMPLES_KEPT = 120;
const FINISHED_SHOWN = 3;
const MAX_TEXT = 2000;

/** A streaming query, as JSON. */
export interface QuerySummary extends Omit<QueryProgress, 'watermark'> {
  readonly watermark: number | undefined;
  /** How far that is behind the clock of the program, which may not be the viewer's. */
  readonly behind: number | undefined;
  /** Oldest first, one a second while it ran. */
  readonly history: readonly Pick<QueryProgress, 'rowsPerSecond' | 'lag' | 'stateBytes'>[];
}

/** Follows the streaming queries of a context. */
export class QueryHistory {
  private readonly samples = new WeakMap<WatchedQuery, QuerySummary['history']>();
  private sampledAt = 0;

  constructor(private readonly context: Observed) {}

  /** Notes how each running query is doing, and says whether there is one. */
  sample(now: number): boolean {
    const isDue = now - this.sampledAt >= SAMPLE_MS;
    if (isDue) this.sampledAt = now;
    const running = this.queries.filter(({ progress }) => progress.status === 'running');
    for (const query of isDue ? running : []) {
      const { rowsPerSecond, lag, stateBytes } = query.progress;
      const earlier = this.samples.get(query)?.slice(1 - SAMPLES_KEPT) ?? [];
      this.samples.set(query, [...earlier, { rowsPerSecond, lag, stateBytes }]);
    }
    return running.length > 0;
  }

  /** Those that are running, and the last few that are not. */
  summaries(now: number): QuerySummary[] {
    const hidden = this.queries.filter(({ progress }) => progress.status !== 'running').slice(0, -FINISHED_SHOWN);
    return this.queries
      .filter((query) => !hidden.includes(query))
      .map((query) => {
        const { progress } = query;
        const time = progress.watermark?.getTime();
        const watermark = Number.isFinite(time) ? time : undefined;
        const behind = watermark === undefined || progress.status !== 'running' ? undefined : now - watermark;
        const error = progress.error?.slice(0, MAX_TEXT);
        return { ...progress, error, watermark, behind, history: this.samples.get(query) ?? [] };
      });
  }

  /** A query's progress is public, but the list of them is not, and a stand-in for a context has none. */
  private get queries(): readonly WatchedQuery[] {
    return (this.context as { engine?: { queries?: WatchedQuery[] } }).engine?.queries ?? [];
  }
}
