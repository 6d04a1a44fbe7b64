import { FRACTIONAL_ZERO } from './samples.js';

/** After this long the task gets its turn to see a cancellation. */
const TURN_MS = 10;

/** What a shuffle's reader gives. */
export type ReadRows = unknown[] | BatchScanner;

/**
 * Scans batches that can be made without waiting. Sending each through the task's async generators would make those
 * hot, and optimising them takes V8 longer than they ever run.
 */
export class BatchScanner {
  /** In this turn: the rows made, and the milliseconds spent on making all batches but the first. */
  rows = 0;
  ms = FRACTIONAL_ZERO;
  /** A consumer that wants arrays takes this instead of scanning, which ends the turn. */
  batch: unknown[] = [];
  private at = 0;
  private until = FRACTIONAL_ZERO;

  constructor(private readonly source: Iterator<unknown[]>) {}

  /** False if no batch is left. */
  startTurn(): boolean {
    this.rows = 0;
    this.ms = 0;
    this.until = performance.now() + TURN_MS;
    return this.refill();
  }

  scan<Stop>(emit: (row: unknown) => Stop | undefined): Stop | undefined {
    for (;;) {
      const stop = this.scanBatch(emit);
      const now = stop === undefined ? performance.now() : this.until;
      if (now >= this.until || !this.refill()) return stop;
      this.ms += performance.now() - now;
    }
  }

  private scanBatch<Stop>(emit: (row: unknown) => Stop | undefined): Stop | undefined {
    const { batch } = this;
    while (this.at < batch.length) {
      const stop = emit(batch[this.at++]);
      if (stop !== undefined) return stop;
    }
    return undefined;
  }

  private refill(): boolean {
    const { done, value } = this.source.next();
    if (done) return false;
    this.batch = value;
    this.at = 0;
    this.rows += value.length;
    return true;
  }
}

/** `batches` as few chunks. */
export function* inTurns(batches: Iterable<unknown[]>): Iterable<BatchScanner> {
  const scanner = new BatchScanner(batches[Symbol.iterator]());
  while (scanner.startTurn()) yield scanner;
}
