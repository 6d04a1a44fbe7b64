import { RowBlockWriter } from '../codec/rows.js';
import { HeapEstimate } from '../shuffle/heap-estimate.js';
import { BATCH_ROWS, type RowSink } from '../shuffle/workspace.js';
import { KB } from '../storage/byte-size.js';
import type { RunningAttempt } from './running-attempt.js';
import { blockRows } from './stream-blocks.js';
import type { ResultBlock } from './task.js';
import type { Input } from './transform.js';

/** Small enough that decoding one never holds up a page's main thread. */
const RESULT_BLOCK_BYTES = 256 * KB;
/** A loop pauses after this long, so that its task checks in and a stream's rows go out. */
const FILL_MS = 20;
/** The clock is read at least once in so many rows. */
const CLOCK_ROWS = 32;

/** Encodes rows as the loop makes them, and sends them in blocks. A message costs as much as a thousand rows do. */
class Sender implements RowSink {
  private readonly writer: RowBlockWriter;
  private readonly estimate: HeapEstimate | undefined;
  private sent = 0;
  private limit: number;
  private untilClock = 0;
  private firstAt = 0;
  private unanswered = 0;
  private latest: Promise<void> | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly attempt: RunningAttempt,
    private readonly streaming: boolean,
  ) {
    // The rows of a block of a parallel source are streamed, though the driver may be collecting them.
    const isRead = streaming && !attempt.task.block;
    this.writer = new RowBlockWriter(attempt.classes);
    this.estimate = isRead ? undefined : new HeapEstimate(8);
    this.limit = isRead ? 1 : Infinity;
  }

  add(row: unknown): boolean {
    const { writer } = this;
    const start = writer.size;
    writer.add(row);
    this.estimate?.add(row, writer.size - start);
    return writer.size >= RESULT_BLOCK_BYTES || writer.count >= this.limit || (--this.untilClock < 0 && this.isDue());
  }

  drain(): Promise<void> | undefined {
    const { streaming, latest: earlier } = this;
    this.firstAt = Date.now();
    if (streaming || this.writer.size >= RESULT_BLOCK_BYTES) this.send();
    // A long stream goes on while its last block travels, as the driver may be busy with the source.
    return streaming && this.sent > 32 * BATCH_ROWS ? earlier : this.latest;
  }

  /** The rows that are left. */
  take(): ResultBlock | undefined {
    const { writer, estimate } = this;
    const { count } = writer;
    clearTimeout(this.timer);
    if (count === 0) return undefined;
    const block = { count, heapBytes: estimate?.bytes ?? 0, bytes: writer.finish() };
    estimate?.clear();
    this.sent += count;
    this.untilClock = 0;
    if (!estimate) this.limit = blockRows(this.sent);
    return block;
  }

  readonly send = (): Promise<void> | undefined => {
    const block = this.take();
    if (!block) return undefined;
    this.unanswered++;
    this.latest = this.attempt.host.emit(block);
    // If it fails, the task has been cancelled.
    return this.latest.then(() => void this.unanswered--).catch(() => {});
  };

  private isDue(): boolean {
    const { count } = this.writer;
    this.untilClock = Math.min(CLOCK_ROWS, count >> 2);
    if (count > 1) return Date.now() - this.firstAt > FILL_MS;
    this.firstAt = Date.now();
    if (this.streaming) this.timer = setTimeout(this.send, 0);
    return this.unanswered > 1;
  }
}

/** Sends a partition's rows to the driver, but for the last, which it returns. */
export async function sendRows(
  root: Input,
  streaming: boolean,
  attempt: RunningAttempt,
): Promise<ResultBlock | undefined> {
  const sender = new Sender(attempt, streaming);
  try {
    await root.into(sender);
  } catch (error) {
    // The rows before a failure are the reader's.
    if (streaming) await sender.send();
    throw error;
  }
  return sender.take();
}
