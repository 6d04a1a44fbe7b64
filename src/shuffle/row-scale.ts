import { sizeOf } from '../codec/size.js';
import { BATCH_BYTES } from './workspace.js';

const MAX_STRIDE = 32;

/**
 * Weighs some of the rows that pass, so that large ones are noticed within a few dozen however many small ones came
 * before. Which rows it picks depends on the rows alone.
 */
export class RowScale {
  /** Of the row that was weighed last. */
  size = 0;
  private stride = 1;
  private countdown = 1;
  private weighed = 0;

  /** 0 for most rows. For the others, the bytes of this row and of those since the last, if they were like it. */
  weigh(row: unknown): number {
    return --this.countdown > 0 ? 0 : this.sample(row);
  }

  private sample(row: unknown): number {
    const { stride } = this;
    this.size = sizeOf(row) + 8;
    const most = Math.min(MAX_STRIDE, Math.ceil(BATCH_BYTES / this.size));
    // A fixed stride could fall in step with a pattern in the data.
    this.weighed = (this.weighed + 1) & 0xffff;
    this.stride = (most - ((Math.imul(this.weighed, 0x9e3779b1) >>> 8) % Math.ceil(most / 2))) | 0;
    this.countdown = this.stride;
    return this.size * stride;
  }
}
