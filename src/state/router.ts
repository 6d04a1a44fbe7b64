// The map side of a step: rows become records, sorted for each shard.

import { KeyBuffer } from '../codec/key-buffer.js';
import type { PairSink } from '../shuffle/workspace.js';
import type { Tally } from '../summaries/tally.js';
import type { Routed, RouteOrder } from './protocol.js';
import { NO_KEY } from './record-buffer.js';
import { SequenceWriter } from './sequence-writer.js';
import type { Shelf } from './shelf.js';
import { Sorter } from './sorter.js';

/** Takes each row with its time. */
export abstract class Router implements PairSink {
  readonly pairs = true;
  protected readonly key: KeyBuffer;
  protected readonly sorter: Sorter;
  protected readonly watermark: number;
  protected readonly held: SequenceWriter;
  protected readonly lateRows: SequenceWriter;
  private readonly keepsLate: boolean;
  private late = 0;

  constructor(
    protected readonly shelf: Shelf,
    { shards, watermark, keepsLate }: RouteOrder,
  ) {
    this.key = new KeyBuffer(shelf.classes);
    this.sorter = new Sorter(shelf, 'batch', shards);
    this.held = new SequenceWriter(shelf, 'batch');
    this.lateRows = new SequenceWriter(shelf, 'batch');
    this.watermark = watermark;
    this.keepsLate = keepsLate;
  }

  abstract readonly tally: Tally;

  abstract add(time: number, row: unknown): boolean;

  async drain(): Promise<void> {
    if (this.sorter.isFull) await this.sorter.flush();
    if (this.held.isFull) await this.held.cut();
    if (this.lateRows.isFull) await this.lateRows.cut();
  }

  async finish(): Promise<Routed> {
    const { sorter, late, tally } = this;
    await sorter.finish();
    const [held, lateRows] = [await this.held.finish(), await this.lateRows.finish()];
    return { sequences: sorter.sequences, held, late, lateRows, tally };
  }

  /** True if `drain` must run. */
  protected setAside(time: number, row: unknown): boolean {
    const { buffer } = this.lateRows;
    this.late++;
    if (!this.keepsLate) return false;
    buffer.begin(this.late, NO_KEY);
    buffer.number(time);
    buffer.value(row);
    buffer.end();
    return this.lateRows.isFull;
  }
}
