// Reads a source of the user's into batches, on the driver. It loads on first use.

import { MillraceError } from '../errors.js';
import { isThenable } from '../executor/thenable.js';
import type { HeldSource } from './pushing-sources.js';

/** How long a source gets to close. An async generator cannot while it awaits something. */
const CLOSE_MS = 100;
/** The clock costs as much as a row does, so it is read only now and then, and at least once in so many rows. */
const CLOCK_ROWS = 64;
const NO_RESULT: IteratorResult<unknown> = { value: undefined };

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
  private untilClock = 0;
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
    if (!this.reading && !this.ended && !this.isFull(limits)) this.read();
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

  private read(): void {
    this.reading = true;
    if (this.opened) this.resume(NO_RESULT);
    else this.open().then(() => this.resume(NO_RESULT), this.fail);
  }

  /** Takes `given`, and then rows until one has to be waited for. An await for each would cost a fifth more than `then`. */
  private readonly resume = (given: IteratorResult<unknown>): void => {
    const { iterator } = this.opened as Opened;
    try {
      for (let next = given; next === NO_RESULT ? this.limits || this.pause() : this.take(next); ) {
        const pending = iterator.next();
        if (isThenable(pending))
          return void Promise.resolve(pending as Promise<IteratorResult<unknown>>).then(this.resume, this.fail);
        next = pending;
      }
    } catch (error) {
      this.fail(error);
    }
  };

  /** Whether to ask for another row at once. */
  private take({ done, value }: IteratorResult<unknown>): boolean {
    if (done) this.ended = this.exhausted = true;
    if (this.ended) return this.pause();
    if (isThenable(value)) {
      Promise.resolve(value).then((row) => this.resume({ value: row }), this.fail);
      return false;
    }
    const { batch } = this;
    batch.add(value);
    const { count } = batch;
    if (count === 1) {
      this.firstAt = Date.now();
      this.untilClock = 0;
      this.wakeWhenDue();
    }
    const { limits } = this;
    if (!limits || count >= limits.rows || batch.size >= limits.bytes) return this.pause();
    if (this.untilClock-- > 0) return true;
    this.untilClock = Math.min(CLOCK_ROWS, count >> 2);
    // No timer fires while a source needs only microtasks.
    return Date.now() - this.firstAt < (limits.busyMs ?? limits.ms) || this.pause();
  }

  private pause(): false {
    this.reading = false;
    this.wake();
    return false;
  }

  private readonly fail = (error: unknown): void => {
    this.failure = { error };
    this.ended = true;
    this.pause();
  };

  private async open(): Promise<void> {
    const { rows, missed } = await this.hold();
    this.missed = missed;
    this.opened = openSource(rows);
    if (this.closing) await stopBriefly(this.opened);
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
