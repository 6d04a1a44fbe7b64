// Reads a source of the user's into batches, on the driver. It loads on first use.

import { MillraceError } from '../errors.js';
import { isThenable } from '../executor/thenable.js';
import type { HeldSource } from './pushing-sources.js';

/** How long a source gets to close. An async generator cannot while it awaits something. */
const CLOSE_MS = 100;
/** The clock costs as much as a row does, so it is read only now and then, and at least once in so many rows. */
const CLOCK_ROWS = 64;

/** Takes each row as it arrives, since a source may reuse one object for all of them. Its owner empties it. */
export interface Batch {
  add(row: unknown): void;
  readonly count: number;
  /** In bytes. */
  readonly size: number;
}

export interface Fullness {
  readonly rows: number;
  readonly bytes: number;
  /** How long after its first row a batch is due. */
  readonly ms: number;
  /** Takes the place of `ms` for as long as the source gives rows without waiting for anything. */
  readonly busyMs?: number;
}

interface Opened {
  readonly iterator: Iterator<unknown> | AsyncIterator<unknown>;
  stop(): unknown;
}

/** It reads only during `fill` and after `readAhead`. A row that it had asked for by then goes into the next batch. */
export class SourceReader {
  /** No more rows will be added. The batch may still have some. */
  ended = false;
  /** What ended it, if the source threw or the batch refused a row. */
  failure: { readonly error: unknown } | undefined;
  /** A warning, if the source had given rows before anyone listened. */
  missed: string | undefined;
  /** Whether it is waiting for a row. */
  reading = false;
  private opened: Opened | undefined;
  private exhausted = false;
  private closing: Promise<void> | undefined;
  /** Undefined while no rows are wanted. */
  private limits: Fullness | undefined;
  private firstAt = 0;
  private filled: (() => void) | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly hold: () => HeldSource | Promise<HeldSource>,
    private readonly batch: Batch,
  ) {}

  /** Resolves once the batch is full or due, the source has ended, or `wake` is called. One call at a time. */
  fill(limits: Fullness): Promise<void> {
    return new Promise((resolve) => {
      this.filled = resolve;
      if (this.ended || this.isFull(limits)) return this.wake();
      this.readAhead(limits);
      if (this.batch.count > 0) this.wakeWhenDue();
    });
  }

  /** Goes on filling the batch while its owner is busy. */
  readAhead(limits: Fullness): void {
    this.limits = limits;
    if (!this.reading && !this.ended && !this.isFull(limits)) void this.read();
  }

  /** Ends a `fill` now, though the batch may be empty. */
  wake(): void {
    clearTimeout(this.timer);
    this.filled?.();
    this.filled = this.limits = this.timer = undefined;
  }

  /** Stops the source, even while a row is being waited for. It never rejects, and never waits long. */
  close(): Promise<void> {
    this.ended = true;
    this.wake();
    this.closing ??= this.opened && !this.exhausted ? stopBriefly(this.opened) : Promise.resolve();
    return this.closing;
  }

  private isFull({ rows, bytes }: Fullness): boolean {
    return this.batch.count >= rows || this.batch.size >= bytes;
  }

  private wakeWhenDue(): void {
    if (!this.filled || !this.limits || this.timer !== undefined) return;
    const wait = this.firstAt + this.limits.ms - Date.now();
    this.timer = setTimeout(() => this.wake(), Math.max(0, Math.min(wait, 2 ** 31 - 1)));
  }

  private async read(): Promise<void> {
    const { batch } = this;
    this.reading = true;
    try {
      const { iterator } = this.opened ?? (await this.open());
      // One await for each row of an async source, and none for others: anything more would double the cost.
      for (let untilClock = 0; this.limits; ) {
        const pending = iterator.next();
        const next = (isThenable(pending) ? await pending : pending) as IteratorResult<unknown>;
        if (next.done) this.ended = this.exhausted = true;
        if (this.ended) break;
        const { value } = next;
        batch.add(typeof value === 'object' && isThenable(value) ? await value : value);
        const { count } = batch;
        if (count === 1) {
          this.firstAt = Date.now();
          untilClock = 0;
          this.wakeWhenDue();
        }
        const { limits } = this;
        if (!limits || count >= limits.rows || batch.size >= limits.bytes) break;
        if (untilClock-- > 0) continue;
        // No timer fires while a source needs only microtasks.
        if (Date.now() - this.firstAt >= (limits.busyMs ?? limits.ms)) break;
        untilClock = Math.min(CLOCK_ROWS, count >> 2);
      }
    } catch (error) {
      this.failure = { error };
      this.ended = true;
    }
    this.reading = false;
    this.wake();
  }

  private async open(): Promise<Opened> {
    const { rows, missed } = await this.hold();
    this.missed = missed;
    this.opened = openSource(rows);
    if (this.closing) await stopBriefly(this.opened);
    return this.opened;
  }
}

function openSource(source: unknown): Opened {
  const rows = Object(source) as Partial<ReadableStream & Iterable<unknown> & { destroy(): void }>;
  if (rows.getReader) {
    const reader = rows.getReader();
    return { iterator: { next: () => reader.read() as Promise<IteratorResult<unknown>> }, stop: () => reader.cancel() };
  }
  const iterator = rows[Symbol.asyncIterator]?.() ?? rows[Symbol.iterator]?.();
  if (!iterator) throw new MillraceError('INVALID_ARGUMENT', 'The source must be an iterable or a ReadableStream.');
  return { iterator, stop: () => Promise.all([iterator.return?.(), rows.destroy?.()]) };
}

async function stopBriefly(opened: Opened): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise((resolve) => {
    timer = setTimeout(resolve, CLOSE_MS);
  });
  await Promise.race([(async () => opened.stop())().catch(() => {}), late]);
  clearTimeout(timer);
}
