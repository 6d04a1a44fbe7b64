import { type Position, type Sequence, shardOf } from './manifest.js';
import { RecordReader } from './record.js';
import type { RecordBuffer } from './record-buffer.js';
import { SORTING_BYTES, sortedStarts } from './record-order.js';
import { SequenceWriter } from './sequence-writer.js';
import type { Shelf } from './shelf.js';
import { giveBuffer, takeBuffer } from './spare-buffers.js';

/** The records between two milestones. */
const MILESTONE_RECORDS = 2048;
/** Records that are fetched into the CPU cache together. */
const AHEAD = 64;

/** Takes records in any order, and makes sequences of them. Of equal records, the earlier is in the earlier sequence. */
export class Sorter {
  readonly buffer: RecordBuffer;
  /** By shard. */
  readonly sequences: Sequence[][];
  /** Evenly spaced positions, by which readers can share the records out. */
  readonly milestones: Position[] = [];
  count = 0;
  private readonly writer: SequenceWriter;
  /** Only keeps `touch` from being optimised away. */
  touched = 0;

  constructor(
    private readonly shelf: Shelf,
    private readonly lifetime: 'batch' | 'task',
    private readonly shards = 1,
  ) {
    this.buffer = shelf.newBuffer();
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
    const needed = buffer.count * SORTING_BYTES;
    const room =
      needed > shelf.capacity / 16 && needed <= shelf.capacity ? takeBuffer(shelf.capacity) : new Uint8Array(needed);
    const starts = sortedStarts(buffer, shards, new Int32Array(room.buffer));
    const record = buffer.show(new RecordReader(buffer.classes));
    for (let next = 0; next < starts.length; ) {
      record.moveTo(starts[next]);
      const shard = shardOf(record.hash, shards);
      next = this.copyShard(record, starts, next, shard);
      this.sequences[shard].push(isLast && this.lifetime === 'task' ? writer.finishInMemory() : await writer.finish());
    }
    giveBuffer(room, shelf.capacity);
    buffer.clear();
    shelf.hold(-held);
  }

  /** The sequences of the first shard. */
  async finish(): Promise<Sequence[]> {
    await this.flush(true);
    this.buffer.close();
    return this.sequences[0];
  }

  private copyShard(record: RecordReader, starts: Int32Array, first: number, shard: number): number {
    const { buffer } = this.writer;
    for (let i = first; i < starts.length; i++) {
      if (i % AHEAD === 0) this.touched ^= touch(record.view, starts, i);
      record.moveTo(starts[i]);
      if (shardOf(record.hash, this.shards) !== shard) return i;
      if (++this.count % MILESTONE_RECORDS === 0) this.milestones.push(record.position);
      buffer.copy(record);
    }
    return starts.length;
  }
}

/** Loads that depend on no branch overlap, where copying would wait for its cache misses one after another. */
function touch(view: DataView, starts: Int32Array, first: number): number {
  const last = view.byteLength - 1;
  let bits = 0;
  for (let i = first, end = Math.min(starts.length, first + AHEAD); i < end; i++) {
    bits ^= view.getUint8(starts[i]) ^ view.getUint8(Math.min(starts[i] + 48, last));
  }
  return bits;
}
