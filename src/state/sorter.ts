import { releaseBuffers } from '../storage/buffer-release.js';
import { type Position, type Sequence, shardOf } from './manifest.js';
import { RecordReader } from './record.js';
import { RecordBuffer } from './record-buffer.js';
import { sortedStarts } from './record-order.js';
import { SequenceWriter } from './sequence-writer.js';
import type { Shelf } from './shelf.js';

/** The records between two milestones. */
export const MILESTONE_RECORDS = 2048;

/** Takes records in any order, and makes sequences of them. Of equal records, the earlier is in the earlier sequence. */
export class Sorter {
  readonly buffer: RecordBuffer;
  /** By shard. */
  readonly sequences: Sequence[][];
  /** Evenly spaced positions, by which readers can share the records out. */
  readonly milestones: Position[] = [];
  count = 0;
  private readonly writer: SequenceWriter;

  constructor(
    private readonly shelf: Shelf,
    private readonly lifetime: 'batch' | 'task',
    private readonly shards = 1,
  ) {
    this.buffer = new RecordBuffer(shelf.classes);
    this.writer = new SequenceWriter(shelf, lifetime);
    this.sequences = Array.from({ length: shards }, () => []);
  }

  get isFull(): boolean {
    return this.buffer.size >= this.shelf.bufferBytes;
  }

  async flush(isLast = false): Promise<void> {
    const { buffer, writer, shards, shelf } = this;
    if (buffer.count === 0) return;
    const held = buffer.size * 4;
    shelf.hold(held);
    const starts = sortedStarts(buffer, shards);
    const record = buffer.show(new RecordReader(buffer.classes));
    writer.buffer.out.ensure(Math.ceil((buffer.size * 1.125) / shards));
    for (let next = 0; next < starts.length; ) {
      record.moveTo(starts[next]);
      const shard = shardOf(record.hash, shards);
      next = this.copyShard(record, starts, next, shard);
      this.sequences[shard].push(isLast && this.lifetime === 'task' ? writer.finishInMemory() : await writer.finish());
    }
    releaseBuffers([new Uint8Array(starts.buffer)]);
    buffer.clear();
    shelf.hold(-held);
  }

  /** The sequences of the first shard. */
  async finish(): Promise<Sequence[]> {
    await this.flush(true);
    this.buffer.close();
    if (this.lifetime === 'batch') this.writer.buffer.close();
    return this.sequences[0];
  }

  private copyShard(record: RecordReader, starts: Int32Array, first: number, shard: number): number {
    const { buffer } = this.writer;
    for (let i = first; i < starts.length; i++) {
      record.moveTo(starts[i]);
      if (shardOf(record.hash, this.shards) !== shard) return i;
      if (++this.count % MILESTONE_RECORDS === 0) this.milestones.push(record.position);
      buffer.copy(record);
    }
    return starts.length;
  }
}
