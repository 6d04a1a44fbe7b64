// Loops that read a kept partition at the same time cannot wait for it to be whole, as it may be endless. So the attempt
// that computes it sends its rows here as they are made, and each loop reads them at its own pace. It loads on first use.

import { MillraceError } from '../errors.js';
import type { FeedBlock } from '../executor/task.js';
import type { BlockManager } from '../storage/block-manager.js';
import { formatBytes, KB } from '../storage/byte-size.js';
import type { BackendSetup } from './backend.js';
import { keepBytes, readBytes } from './driver-blocks.js';
import type { Job } from './job.js';
import { lastRows } from './last-rows.js';

/** What even a block of one row counts for. */
const MIN_COST = 4 * KB;
const RESTARTED = new Error('The rows that it shared with another loop broke off.');
const TWICE =
  'Two loops read a kept dataset at once. This one fell too far behind, or the other failed, so it computed the rows again. ' +
  'They may differ from those that it had read. Run count() on the dataset first.';

/** An attempt, as far as shared rows concern it. */
export interface Sharer {
  readonly job: Job;
  cancel(reason: unknown): void;
}

interface Entry {
  /** The index of the row after its last. */
  readonly end: number;
  readonly count: number;
  readonly size: number;
  readonly block: Promise<number>;
}

export class SharedRows {
  private readonly entries = new Map<number, Entry>();
  /** The index of the oldest entry. */
  private first = 0;
  private cost = 0;
  private rows = 0;
  private state: 'open' | 'whole' | 'broken' = 'open';
  /** The maker is one too. Each has the index of the entry that it read last. */
  private readonly readers = new Map<Sharer, number>();
  private readonly waiting: (() => void)[] = [];
  private wanted: (() => void) | undefined;

  /** The oldest rows go once all of them take more than the context's `memory`. */
  constructor(
    private readonly maker: Sharer,
    private readonly blocks: BlockManager,
    private readonly setup: Pick<BackendSetup, 'settings' | 'platform'>,
  ) {
    this.join(maker);
  }

  /** Whether a new reader would get every row. */
  get isJoinable(): boolean {
    return this.first === 0 && this.state !== 'broken';
  }

  /** Whether others wait for rows that this attempt has yet to make. */
  needs(attempt: Sharer): boolean {
    return attempt === this.maker && this.state === 'open' && this.readers.size > 1;
  }

  join(reader: Sharer): void {
    this.readers.set(reader, 0);
  }

  leave(reader: Sharer): void {
    this.readers.delete(reader);
    if (reader === this.maker && this.state === 'open') this.state = 'broken';
    this.changed();
    while (this.readers.size === 0 && this.entries.size > 0) this.dropOldest();
    // An attempt that outlived its job did so only for the others.
    const { ending } = this.maker.job;
    if (ending && this.readers.size === 1) this.maker.cancel(ending.reason);
  }

  /** Resolves once a reader wants more. A last block that is `about` anything says that the making failed. */
  add({ bytes, count = 0, done, about }: FeedBlock): Promise<void> | undefined {
    if (bytes) {
      const block = keepBytes(this.blocks, bytes);
      // A failure is for whoever reads it.
      block.catch(() => {});
      this.rows += count;
      this.entries.set(this.first + this.entries.size, { end: this.rows, count, size: bytes.length, block });
      this.cost += Math.max(MIN_COST, bytes.length);
      while (this.cost > this.setup.settings.memory && this.entries.size > 2) this.dropOldest();
    }
    if (done) this.state = about ? 'broken' : 'whole';
    this.changed();
    this.wanted?.();
    if (done) return undefined;
    return new Promise((resolve) => {
      this.wanted = resolve;
    });
  }

  /** Some rows from the one with this index on. */
  async read(reader: Sharer, row: number): Promise<FeedBlock> {
    while (row >= this.rows && this.state === 'open' && !reader.job.ending) {
      this.wanted?.();
      await new Promise<void>((resolve) => this.waiting.push(resolve));
    }
    // A maker whose job has ended must compute nothing more for it.
    if (reader.job.ending) return new Promise(() => {});
    if (row >= this.rows && (this.state === 'whole' || reader === this.maker)) return { bytes: undefined, done: true };
    let index = Math.max(this.first, this.readers.get(reader) ?? 0);
    while ((this.entries.get(index)?.end ?? Infinity) <= row) index++;
    this.readers.set(reader, index);
    const entry = this.entries.get(index);
    if (!entry || entry.end - entry.count > row) return this.missing(reader);
    const bytes = await readBytes(this.blocks, await entry.block, entry.size, this.setup.platform);
    const count = entry.end - row;
    return {
      bytes: count < entry.count ? lastRows(bytes, count, this.setup.settings.classes) : bytes,
      count,
      done: false,
    };
  }

  private missing(reader: Sharer): never {
    if (reader === this.maker) {
      const message = `A loop fell more than ${formatBytes(this.setup.settings.memory)} behind another that reads the same kept dataset. Run count() on it first, or if it never ends, do not keep it.`;
      throw new MillraceError('LIMIT_EXCEEDED', message);
    }
    reader.job.warn('COMPUTED_TWICE', reader.job.origin, TWICE);
    reader.cancel(RESTARTED);
    throw RESTARTED;
  }

  private changed(): void {
    for (const wake of this.waiting.splice(0)) wake();
  }

  private dropOldest(): void {
    const { size, block } = this.entries.get(this.first) as Entry;
    this.entries.delete(this.first++);
    this.cost -= Math.max(MIN_COST, size);
    block.then((id) => this.blocks.drop(id)).catch(() => {});
  }
}
