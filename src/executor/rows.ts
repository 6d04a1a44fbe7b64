import { AsyncIterableX } from 'ix/asynciterable/asynciterablex';
import { MillraceError } from '../errors.js';

/** The rows of a partition or group, as an ix async iterable. They can be read once. */
export interface Rows<T> extends AsyncIterableX<T> {
  /** The rows not yet read, in arrays: one promise for many rows. */
  batches(): AsyncIterable<T[]>;
}

const DONE: IteratorResult<never> = { done: true, value: undefined };

/** Written by hand: an async generator would cost several promises a row. */
export class PartitionRows<T> extends AsyncIterableX<T> implements Rows<T> {
  private source: AsyncIterator<T[]> | undefined;
  private filling: Promise<void> | undefined;
  private at = 0;
  private spent = false;

  /** Starts with `batch`, and then reads what `open` gives. */
  constructor(
    private open: (() => AsyncIterable<T[]>) | undefined,
    private batch: T[] = [],
  ) {
    super();
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    this.checkUnspent();
    const next = (): Promise<IteratorResult<T>> => {
      if (this.at < this.batch.length) return Promise.resolve({ done: false, value: this.batch[this.at++] });
      if (!this.open) this.spent = true;
      return this.spent ? Promise.resolve(DONE) : this.fill().then(next);
    };
    return {
      next,
      return: () => this.close().then(() => DONE),
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  async *batches(): AsyncIterable<T[]> {
    this.checkUnspent();
    try {
      while (this.at < this.batch.length || this.open) {
        if (this.at === this.batch.length) await this.fill();
        const rest = this.at === 0 ? this.batch : this.batch.slice(this.at);
        [this.batch, this.at] = [[], 0];
        if (rest.length > 0) yield rest;
      }
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    const { source, filling } = this;
    [this.spent, this.open, this.source, this.batch, this.at] = [true, undefined, undefined, [], 0];
    // A return would wait behind a pending next, perhaps for ever; the task's end stops that source instead.
    if (filling) source?.return?.().catch(() => {});
    else await source?.return?.();
  }

  private fill(): Promise<void> {
    this.source ??= (this.open as () => AsyncIterable<T[]>)()[Symbol.asyncIterator]();
    this.filling ??= this.source.next().then((next) => {
      this.filling = undefined;
      if (next.done) this.open = undefined;
      else if (!this.spent) [this.batch, this.at] = [next.value, 0];
    });
    return this.filling;
  }

  private checkUnspent(): void {
    if (!this.spent) return;
    throw new MillraceError('SOURCE_SPENT', 'These rows were already read. To read them twice, keep them in an array.');
  }
}
