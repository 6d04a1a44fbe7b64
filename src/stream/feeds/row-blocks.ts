// Rows that the driver has read, encoded at once: a source may reuse one object, and a retried task needs them again.

import type { Class } from '../../codec/classes.js';
import { RowBlockWriter } from '../../codec/rows.js';
import type { PlanNode } from '../../lineage/node.js';
import { encodedRows } from '../../operators/sources.js';
import { KB } from '../../storage/byte-size.js';
import type { Run } from './feed.js';

/** The rows of a larger block would outlive a worker's young generation. */
const BLOCK_BYTES = 128 * KB;

export interface RowBlock {
  readonly bytes: Uint8Array;
  readonly rows: number;
  /** Of the source. */
  readonly partition: string;
}

/** Gathers the rows of one partition of a source. */
export class RowBlocks {
  rows = 0;
  private sealed = 0;
  private blocks: RowBlock[] = [];
  private sealAt: number | undefined;
  private readonly writer: RowBlockWriter;

  /** `blockRows` says how many rows the block that follows so many may have. */
  constructor(
    private readonly partition: string,
    classes: readonly Class[],
    private readonly blockRows: (before: number) => number,
  ) {
    this.writer = new RowBlockWriter(classes);
  }

  get bytes(): number {
    return this.sealed + this.writer.size;
  }

  add(row: unknown): void {
    this.writer.add(row);
    this.sealAt ??= this.rows + this.blockRows(this.rows);
    if (++this.rows >= this.sealAt || this.writer.size >= BLOCK_BYTES) this.seal();
  }

  /** Empties it. */
  take(): RowBlock[] {
    if (this.writer.count > 0) this.seal();
    this.rows = this.sealed = 0;
    return this.blocks.splice(0);
  }

  private seal(): void {
    const { writer, partition } = this;
    this.sealed += writer.size;
    this.blocks.push({ rows: writer.count, bytes: writer.finish(), partition });
    this.sealAt = undefined;
  }
}

/** Blocks grow with the batch, so that there are few, and yet enough to share it evenly among tasks. */
export function growing(limits: { readonly grain: number }): (before: number) => number {
  return (before) => Math.max(limits.grain, before >> 2);
}

export function rowsIn(blocks: readonly RowBlock[]): number {
  return blocks.reduce((sum, { rows }) => sum + rows, 0);
}

/** How many rows each of at most `workers` tasks gets, in whole blocks. */
export function shares(blocks: readonly RowBlock[], workers: number, grain: number): number[] {
  const total = rowsIn(blocks);
  const tasks = Math.max(1, Math.min(workers, Math.round(total / grain)));
  const counts: number[] = Array(tasks).fill(0);
  let before = 0;
  for (const { rows } of blocks) {
    counts[Math.floor(((before + rows / 2) * tasks) / total)] += rows;
    before += rows;
  }
  return counts.filter(Boolean);
}

/** Consecutive blocks as the partitions of a node, so that rows keep their order. The last takes all that are left. */
export function dealt(blocks: readonly RowBlock[], counts: readonly number[]): { runs: Run[][]; node(): PlanNode } {
  const tasks: RowBlock[][] = [[]];
  let rows = 0;
  for (const block of blocks) {
    if (tasks.length < counts.length && rows >= counts[tasks.length - 1]) {
      tasks.push([]);
      rows = 0;
    }
    tasks[tasks.length - 1].push(block);
    rows += block.rows;
  }
  return {
    runs: tasks.map((task) => task.map((block) => [block.partition, block.rows])),
    node: () => encodedRows(tasks.map((task) => task.map(({ bytes }) => bytes))),
  };
}
