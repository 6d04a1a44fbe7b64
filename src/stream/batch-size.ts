import type { Settings } from '../scheduler/settings.js';
import { MB } from '../storage/byte-size.js';
import type { BatchLimits } from './feeds/feed.js';

/** Without state, a small first batch brings the first results soon. With it, a short source should be one batch. */
const FIRST_ROWS = { stateless: 1024, stateful: 16_384 };
const MOST_ROWS = 1 << 20;
const MOST_BYTES = 32 * MB;
/** A batch that takes less than this spends much of its time on what every batch costs. */
const SHORT_MS = 250;
/** A longer one grows only while that raises the rate by this much, as it does for a slow sink or a cluster. */
const GAIN = 1.25;
/** The work that is worth a task of its own. */
const TASK_MS = 4;

/** A batch takes what has come since the last. These are its limits, which grow while a source is behind. */
export class BatchSize implements BatchLimits {
  rows: number;
  readonly bytes: number;
  scale = 1;
  grain = 1;
  /** Of the last batch that was full, in scales a millisecond. */
  private rate = 0;

  constructor(
    settings: Settings,
    private readonly trigger: { readonly every: number; readonly maxRows: number | undefined },
    hasState: boolean,
  ) {
    this.rows = trigger.maxRows ?? (trigger.every > 0 ? MOST_ROWS : FIRST_ROWS[hasState ? 'stateful' : 'stateless']);
    // One batch runs while the next is read, and tasks get copies.
    this.bytes = Math.min(MOST_BYTES, settings.memory / 16);
  }

  learn(rows: number, ms: number, wasFull: boolean): void {
    if (rows > 0) this.grain = Math.ceil(Math.min(4096, (rows * TASK_MS) / ms));
    if (!wasFull || this.trigger.maxRows !== undefined) return;
    const rate = this.scale / ms;
    const factor = ms < SHORT_MS / 4 ? 4 : ms < SHORT_MS || rate > this.rate * GAIN ? 2 : 1;
    this.rate = rate;
    this.rows = Math.min(MOST_ROWS, this.rows * factor);
    this.scale = Math.min(MOST_ROWS, this.scale * factor);
  }
}
