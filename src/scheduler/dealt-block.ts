import type { Class } from '../codec/classes.js';
import type { FeedBlock, ResultBlock, TaskOutput } from '../executor/task.js';
import type { Dealt, Receiver, Recipient } from './active-stage.js';
import type { Attempt } from './attempt.js';
import type { FinishedAttempt } from './job.js';
import { lastRows } from './last-rows.js';
import type { WorkerPool } from './worker-pool.js';

/** What the blocks of one reading share. */
export interface Table {
  readonly pool: WorkerPool;
  readonly classes: readonly Class[];
  /** How many bytes of rows a block's task may give before they are read. */
  readonly readAhead: number;
  /** The stored blocks of finished tasks, until someone takes them over. */
  readonly held: Set<number>;
  /** Is called whenever a block has more rows, or has ended. */
  changed(): void;
}

/** One block of a parallel source, from when it is dealt until its rows have been read. It may take several attempts. */
export class DealtBlock implements Dealt {
  dropped = false;
  finished: FinishedAttempt | undefined;
  failure: { readonly error: unknown } | undefined;
  private rows: ResultBlock[] = [];
  private bytes = 0;
  /** How many rows have been read, of any attempt. */
  private taken = 0;
  private attempt: Attempt | undefined;
  /** Wake its task's calls of `emit`. */
  private writers: (() => void)[] = [];

  constructor(
    readonly block: FeedBlock,
    readonly group: Table,
  ) {}

  /** Whether its task goes on only once rows have been read, if at all. */
  get isWaiting(): boolean {
    return Boolean(this.finished ?? this.failure ?? this.writers.length);
  }

  get isRead(): boolean {
    return this.rows.length === 0;
  }

  receive(recipient: Recipient): Receiver {
    const attempt = recipient as Attempt;
    const { pool, held, readAhead, classes, changed } = this.group;
    [this.attempt, this.rows, this.bytes, this.writers] = [attempt, [], 0, []];
    let skip = this.taken;
    const add = (given: ResultBlock): void => {
      const left = given.count - skip;
      const block =
        skip > 0 && left > 0 ? { ...given, count: left, bytes: lastRows(given.bytes, left, classes) } : given;
      skip = Math.max(0, -left);
      if (left <= 0) return;
      this.rows.push(block);
      this.bytes += block.bytes.length;
    };
    attempt.emit = async (block) => {
      add(block);
      changed();
      if (this.bytes <= readAhead) return;
      // A reader that has walked away must not keep the process alive.
      attempt.worker.keepAlive(false);
      pool.setAside(attempt.worker, true);
      await new Promise<void>((resolve) => this.writers.push(resolve));
      if (attempt.stopping) return;
      attempt.worker.keepAlive(true);
      pool.setAside(attempt.worker, false);
    };
    const accept = (output: TaskOutput): boolean => {
      if (output.rows) add(output.rows);
      for (const block of attempt.blocks) if (isOutput(block, output) && attempt.blocks.delete(block)) held.add(block);
      this.finished = { info: attempt.info, output };
      changed();
      return true;
    };
    return { accept };
  }

  /** The next rows, if any are there. */
  take(): ResultBlock | undefined {
    const block = this.rows.shift();
    this.taken += block?.count ?? 0;
    this.bytes -= block?.bytes.length ?? 0;
    if (this.isRead) for (const wake of this.writers.splice(0)) wake();
    return block;
  }

  drop(reason: unknown): void {
    this.dropped = true;
    if (!this.finished) this.attempt?.cancel(reason);
  }
}

function isOutput(block: number, { runs = [], updates }: TaskOutput): boolean {
  return (
    runs.some((run) => run.block === block) ||
    updates.some(({ letters }) => letters?.parcels.some(({ content }) => content === block))
  );
}
