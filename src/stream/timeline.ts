// Watermarks. All that comes from the clock is in a batch's logged `Moment`, so a replayed batch finds the same ones.

import { ONLY, type Quiet } from './feeds/feed.js';
import type { Timing } from './options.js';

/** How things stood when a batch was cut. */
export interface Moment {
  readonly clock: number;
  /** By source. */
  readonly sources: readonly { readonly ended: boolean; readonly quiet: Quiet }[];
}

/** How far one partition has come, less the delay. Only one that is `live` holds the watermark back. */
interface Mark {
  readonly time: number;
  readonly state: 'live' | 'idle' | 'ended';
}

/** The event times of one source, or of a `transform` that gives the rows of some sources their first. */
export class Timeline {
  /** By partition. */
  readonly latest = new Map<string, number>();
  /** Of the batch under way. */
  earliest = Infinity;

  /** `sources` are indices in a moment. A timeline of a source's own tells its partitions apart. */
  constructor(
    readonly timing: Timing,
    private readonly sources: readonly number[],
    readonly isSource: boolean,
  ) {}

  /** Whether it can move with no rows. */
  get followsClock(): boolean {
    return this.timing.time === undefined || this.timing.idleAfter < Infinity;
  }

  note(partition: string, time: number): void {
    if (time > (this.latest.get(partition) ?? -Infinity)) this.latest.set(partition, time);
  }

  /** The partitions that keep the watermark from `due`, and have had no rows for `ms`. */
  holdingBack(moment: Moment, due: number, ms: number): string[] {
    if (this.followsClock) return [];
    const marks = this.marks(moment);
    return this.quiet(moment).flatMap(([partition, quiet], at) =>
      quiet >= ms && marks[at].state === 'live' && marks[at].time < due ? partition : [],
    );
  }

  marks(moment: Moment): Mark[] {
    const { time, delay, idleAfter } = this.timing;
    const { clock, sources } = moment;
    const ended = this.sources.every((index) => sources[index].ended);
    if (time === undefined) return [{ time: ended ? -Infinity : clock - delay, state: ended ? 'ended' : 'live' }];
    return this.quiet(moment).map(([partition, ms]) => {
      const reached = (this.latest.get(partition) ?? -Infinity) - delay;
      if (ended) return { time: reached, state: 'ended' };
      return ms < idleAfter ? { time: reached, state: 'live' } : { time: reached + Math.floor(ms), state: 'idle' };
    });
  }

  private quiet({ sources }: Moment): Quiet {
    const own = this.sources.map((index) => sources[index]);
    if (this.isSource) return own[0].quiet;
    return [[ONLY, Math.min(...own.flatMap((source) => (source.ended ? [] : source.quiet.map(([, ms]) => ms))))]];
  }
}

/** For rows that come from these timelines. The caller keeps it from going back. */
export function watermarkOf(timelines: readonly Timeline[], moment: Moment): number {
  const marks = timelines.flatMap((timeline) => timeline.marks(moment));
  if (marks.every(({ state }) => state === 'ended')) return Infinity;
  const live = marks.filter(({ state }) => state === 'live');
  if (live.length > 0) return live.reduce((lowest, { time }) => Math.min(lowest, time), Infinity);
  return marks.reduce((highest, { time }) => Math.max(highest, time), -Infinity);
}

/** The time of the row that has just brought the watermark here. Undefined if the clock has. */
export function timeBehind(timelines: readonly Timeline[], watermark: number): number | undefined {
  for (const { latest, timing } of timelines)
    for (const time of timing.time === undefined ? [] : latest.values())
      if (time - timing.delay === watermark) return time;
  return undefined;
}
