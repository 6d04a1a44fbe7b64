import type { ResultBlock } from '../executor/task.js';
import type { Receiver, Recipient } from './active-stage.js';
import type { StreamedBlock } from './backend.js';

/** The rows of one partition on their way to a reader. */
export class PartitionStream {
  private readonly blocks: StreamedBlock[] = [];
  private bytes = 0;
  /** Rows that have been queued, by any attempt. */
  private queued = 0;
  private reading = false;
  private finished = false;
  private wakeReader: (() => void) | undefined;
  private readonly writers: (() => void)[] = [];

  /** Until its turn comes, a partition may run `readAhead` bytes ahead. From then on it keeps pace with the reader. */
  constructor(private readonly readAhead: number) {}

  receive(attempt: Recipient): Receiver {
    let offset = 0;
    const add = (block: ResultBlock): void => {
      const skip = Math.min(block.count, this.queued - offset);
      offset += block.count;
      if (skip === block.count) return;
      this.queued = offset;
      this.blocks.push({ ...block, skip });
      this.bytes += block.bytes.length;
      this.wakeReader?.();
    };
    attempt.emit = async (block) => {
      add(block);
      while (!attempt.stopping && (this.reading ? this.blocks.length > 1 : this.bytes > this.readAhead)) {
        // A reader that has walked away must not keep the process alive.
        attempt.worker.keepAlive(false);
        await new Promise<void>((resolve) => this.writers.push(resolve));
        if (!attempt.stopping) attempt.worker.keepAlive(true);
      }
    };
    return {
      accept: ({ rows }) => {
        if (rows) add(rows);
        return true;
      },
      drained: async () => {
        while (this.blocks.length > 0 || !this.wakeReader)
          await new Promise<void>((resolve) => this.writers.push(resolve));
      },
    };
  }

  finish(): void {
    this.finished = true;
    this.wakeReader?.();
  }

  /** Undefined at the end. */
  async next(): Promise<StreamedBlock | undefined> {
    this.reading = true;
    while (this.blocks.length === 0 && !this.finished) {
      await new Promise<void>((resolve) => {
        this.wakeReader = resolve;
        this.wakeWriters();
      });
      this.wakeReader = undefined;
    }
    const block = this.blocks.shift();
    this.wakeWriters();
    return block;
  }

  private wakeWriters(): void {
    for (const wake of this.writers.splice(0)) wake();
  }
}
