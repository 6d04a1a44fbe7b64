import { Alarm } from '../alarm.js';
import type { DatasetReader, Json, Stretch } from '../source.js';
import { type Feed, type FeedHost, ONLY, type Portion, type Quiet } from './feed.js';

/** A source whose rows the workers read. The driver only finds out what the next batch is to take. */
export class DatasetFeed implements Feed {
  readonly read = 0;
  readonly pours = false;
  end: Feed['end'];
  private next: Stretch | undefined;
  /** When the first and the last of the looks were that have found nothing since the last rows. */
  private silence: { readonly from: number; to: number } | undefined;
  private readonly room = new Alarm();
  private readonly poll = new Alarm();
  private stopped = false;

  constructor(
    private readonly reader: DatasetReader,
    private readonly host: FeedHost,
  ) {}

  get waiting(): boolean {
    return this.next !== undefined;
  }

  get full(): boolean {
    return this.next?.behind ?? false;
  }

  get lag(): number | undefined {
    return this.next ? undefined : 0;
  }

  async replay(range: Json): Promise<Omit<Portion, 'position'>> {
    return { range, rows: undefined, node: () => this.reader.node(range) };
  }

  start(position: Json | undefined): void {
    this.pump(position).catch((error) => this.ended({ error }));
  }

  quiet(): Quiet {
    return [[ONLY, this.silence ? this.silence.to - this.silence.from : 0]];
  }

  take(): Portion | undefined {
    const { next } = this;
    this.next = undefined;
    return next && { ...next, rows: undefined, node: () => this.reader.node(next.range) };
  }

  resume(): void {
    this.room.ring();
  }

  stop(): void {
    this.stopped = true;
    this.next = undefined;
    this.room.ring();
    this.poll.ring();
  }

  async close(): Promise<void> {
    this.stop();
    await this.reader.close?.();
  }

  private async pump(start: Json | undefined): Promise<void> {
    const { reader, host } = this;
    for (let position = start; !this.stopped; ) {
      const asked = performance.now();
      const next = await reader.next(position, host.limits.scale);
      if (this.stopped) return;
      this.next = next;
      this.silence = next ? undefined : { from: this.silence?.from ?? asked, to: asked };
      if (host.untilCaughtUp && !next?.behind) {
        if (!next) await reader.caughtUp?.();
        return this.ended('caughtUp');
      }
      if (!next) await this.poll.sleep(reader.pollMs);
      else {
        position = next.position;
        host.wake();
        while (this.next) await this.room.sleep();
      }
    }
  }

  private ended(how: Feed['end']): void {
    if (!this.stopped) this.end = how;
    this.host.wake();
  }
}
