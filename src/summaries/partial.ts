// The map side of a summary.

import { partitionOfKey } from '../codec/key-words.js';
import type { ColumnSource } from '../columns/column-source.js';
import type { Reservation, RowSink, Workspace } from '../shuffle/workspace.js';
import type { Surroundings } from './accumulator.js';
import { BlockCutter, type Router } from './blocks.js';
import { ColumnIntake } from './column-intake.js';
import { acquireKernel } from './kernel.js';
import { type Overflow, RowIntake, rowSink } from './row-intake.js';
import type { Summary } from './spec.js';
import { SummaryTable } from './summary-table.js';

/** From this many groups on, a table must show that it is reducing. */
const TRIAL_GROUPS = 64_000;
const MAX_GROUPS = 1_000_000;
/** Rows for each group below which looking keys up is not worth its cost. */
const USEFUL_RATIO = 1.1;

/** A partition's rows. */
export interface SummaryInput {
  /** Where they come straight from a source, `sift` sees their chunks first, and gives on those that it leaves to `sink`. */
  into(
    sink: RowSink,
    sift: <Chunk extends object>(chunks: AsyncIterable<Chunk>) => AsyncIterable<Chunk>,
  ): Promise<void>;
  /** Is told of the rows that `sift` took. */
  taken(rows: number): void;
}

/** Summarises one partition into `[bucket, block]` pairs, and then gives the intake's tally to bucket 0. */
export class PartialSummary implements Overflow {
  private readonly table: SummaryTable;
  private readonly intake: RowIntake;
  private readonly cutter: BlockCutter;
  private readonly limit: number;
  private readonly reservation: Reservation;
  /** Undefined before the first columns, and null if there is no kernel for them. */
  private columns: ColumnIntake | null | undefined = undefined;
  /** The rows that came before those in the table. */
  private flushed = 0;
  /** How many more tables are filled without looking keys up, and how many after the next trial that fails. */
  private aside = 0;
  private asideFor = 8;

  constructor(
    private readonly summary: Summary,
    partitions: number,
    buckets: number,
    private readonly out: RowSink,
    private readonly workspace: Workspace,
    surroundings: Surroundings,
  ) {
    // As `HashRouter` does, so that the result follows the hash partitioner.
    const route: Router = ({ words, starts, hashes }, i) =>
      partitionOfKey(words[starts[i]], hashes[i], partitions) * buckets + ((hashes[i] >>> 24) & (buckets - 1));
    // Its blocks take as much again.
    this.limit = workspace.limits.operator / 2;
    this.table = new SummaryTable(summary.specs, this.limit, surroundings);
    this.intake = new RowIntake(summary, this.table, this);
    this.cutter = new BlockCutter(partitions * buckets, route, workspace.classes);
    this.reservation = workspace.reserve();
  }

  get done(): boolean {
    return this.out.done === true;
  }

  async run(input: SummaryInput): Promise<void> {
    await input.into(rowSink(this.intake), (chunks) => this.sift(chunks, input));
    await this.flush();
    this.columns?.close();
    this.reservation.set(0);
    this.out.add([0, this.intake.tally]);
  }

  isFull(): boolean {
    const { size, appending } = this.table;
    const bytes = this.table.bytes();
    this.reservation.set(bytes);
    if (bytes >= this.limit || size >= MAX_GROUPS) return true;
    return size >= TRIAL_GROUPS && (appending || !this.isUseful());
  }

  async flush(): Promise<void> {
    const { table, out } = this;
    for (const pair of this.cutter.cut(table)) {
      if (out.add(pair)) await out.drain();
      if (out.done) return;
    }
    // The blocks must be written before their memory is used again.
    await out.drain();
    if (table.appending) this.aside--;
    else if (this.isUseful() || this.summary.key === undefined) this.asideFor = 8;
    else [this.aside, this.asideFor] = [this.asideFor, Math.min(64, this.asideFor * 2)];
    table.clear();
    table.appending = this.aside > 0;
    this.flushed = this.intake.tally[0];
  }

  private isUseful(): boolean {
    return this.intake.tally[0] - this.flushed >= this.table.size * USEFUL_RATIO;
  }

  private openColumns(): ColumnIntake | null {
    const kernel = acquireKernel();
    return kernel && new ColumnIntake(kernel, this.summary, this.table, this.limit / 4, this.workspace.classes);
  }

  private async *sift<Chunk extends object>(chunks: AsyncIterable<Chunk>, input: SummaryInput): AsyncIterable<Chunk> {
    const { intake } = this;
    for await (const chunk of chunks) {
      const batch = (chunk as { readonly columns?: ColumnSource }).columns;
      if (batch && this.columns === undefined) this.columns = this.openColumns();
      const { columns } = this;
      if (!batch || !columns?.findGroups(batch)) {
        yield chunk;
        continue;
      }
      columns.addValues(batch, intake.served);
      if (!intake.served.includes(0)) {
        intake.tally[0] += batch.rows;
        input.taken(batch.rows);
      } else {
        [intake.given, intake.next] = [columns.groups.subarray(0, batch.rows), 0];
        intake.gathered = columns.gather(batch.rows);
        yield chunk;
        intake.given = undefined;
        columns.addGathered(batch.rows);
      }
      intake.served.fill(0);
      if (this.isFull()) await this.flush();
      if (this.done) return;
    }
  }
}
