import type { HeldSource } from '../../operators/pushing-sources.js';
import { SourceReader } from '../../operators/source-reader.js';
import { Alarm } from '../alarm.js';
import { type Feed, type FeedHost, ONLY, type Portion, type Quiet } from './feed.js';
import { dealt, growing, RowBlocks, rowsIn, shares } from './row-blocks.js';

/** The thread also answers the workers, so a source that never waits is read for only so long at a time. */
const TURN_MS = 2;
/** A longer time between two looks was not spent listening: the thread was busy, or the machine asleep. */
const LONGEST_LOOK_MS = 1000;

/** An iterable or a stream, which can be read once. */
export class IterableFeed implements Feed {
  read = 0;
  private readonly blocks: RowBlocks;
  private readonly reader: SourceReader;
  /** The rows of the reader's turn. */
  private readonly turn: { count: number; size: number; add(row: unknown): void };
  private readonly room = new Alarm();
  private silence: { ms: number; at: number } | undefined;
  private finish: Feed['end'];
  private stopped = false;

  /** With `stamps`, its rows are `[time of arrival, row]`. */
  constructor(
    hold: () => Promise<HeldSource>,
    private readonly host: FeedHost,
    stamps: boolean,
  ) {
    const blocks = new RowBlocks(ONLY, host.engine.settings.classes, growing(host.limits));
    const add = (row: unknown): void => {
      blocks.add(stamps ? [host.now(), row] : row);
      this.read++;
      this.turn.count++;
      this.turn.size = blocks.bytes;
      if (blocks.rows === 1) host.wake();
    };
    this.blocks = blocks;
    this.turn = { count: 0, size: 0, add };
    this.reader = new SourceReader(hold, this.turn);
  }

  get waiting(): boolean {
    return this.blocks.rows > 0;
  }

  get full(): boolean {
    return this.blocks.rows >= this.host.limits.rows || this.blocks.bytes >= this.host.limits.bytes;
  }

  get pours(): boolean {
    return !this.reader.reading && !this.finish && !this.stopped;
  }

  get lag(): number | undefined {
    return this.pours && this.full ? undefined : this.blocks.rows;
  }

  get end(): Feed['end'] {
    return this.finish;
  }

  start(): void {
    this.pump().catch((error) => this.ended({ error }));
  }

  quiet(): Quiet {
    const at = performance.now();
    const { silence } = this;
    const ms = silence ? silence.ms + Math.min(at - silence.at, LONGEST_LOOK_MS) : 0;
    this.silence = this.waiting ? undefined : { ms, at };
    return [[ONLY, this.silence?.ms ?? 0]];
  }

  take(): Portion | undefined {
    const blocks = this.blocks.take();
    if (blocks.length === 0) return undefined;
    const { engine, limits } = this.host;
    const { node } = dealt(blocks, shares(blocks, engine.settings.workers, limits.grain));
    return { range: null, position: null, rows: rowsIn(blocks), node };
  }

  resume(): void {
    this.room.ring();
  }

  stop(): void {
    this.stopped = true;
    this.room.ring();
    void this.reader.close();
  }

  close(): Promise<void> {
    this.stop();
    return this.reader.close();
  }

  private async pump(): Promise<void> {
    const { reader, blocks, turn, host } = this;
    while (!reader.ended) {
      if (this.full) {
        host.wake();
        await this.room.sleep();
        continue;
      }
      turn.count = turn.size = 0;
      const { rows, bytes } = host.limits;
      await reader.fill({ rows: rows - blocks.rows, bytes, ms: LONGEST_LOOK_MS, busyMs: TURN_MS });
      if (reader.missed) host.warn('MISSED_ROWS', reader.missed);
      if (!reader.ended) await host.engine.platform.nextTurn();
    }
    if (!this.stopped) this.ended(reader.failure ?? 'ended');
  }

  private ended(how: Feed['end']): void {
    this.finish = how;
    this.host.wake();
  }
}
