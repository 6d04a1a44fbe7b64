import { RowBlockWriter } from '../codec/rows.js';
import { HeapEstimate } from '../shuffle/heap-estimate.js';
import { BATCH_ROWS } from '../shuffle/workspace.js';
import { KB } from '../storage/byte-size.js';
import type { RunningAttempt } from './running-attempt.js';
import type { ResultBlock } from './task.js';
import type { Input } from './transform.js';

/** Small enough that decoding one never holds up a page's main thread. */
const RESULT_BLOCK_BYTES = 256 * KB;
/** A stream's batches are joined up to this share of its rows so far. That bounds how far it runs ahead of its reader. */
const SHARE = 1 / 24;

/**
 * Sends a partition's rows to the driver, but for the last, which it returns. A message costs as much as a thousand rows,
 * so even a stream holds quick rows back, though only until the thread has a moment to spare.
 */
export async function sendRows(
  root: Input,
  streaming: boolean,
  attempt: RunningAttempt,
): Promise<ResultBlock | undefined> {
  const writer = new RowBlockWriter(attempt.classes);
  const estimate = new HeapEstimate(8);
  let sent = 0;
  let sending: Promise<void> | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const take = (): ResultBlock => {
    const block = { count: writer.count, heapBytes: estimate.bytes, bytes: writer.finish() };
    estimate.clear();
    sent += block.count;
    return block;
  };
  const send = (): Promise<void> | undefined => {
    clearTimeout(timer);
    timer = undefined;
    if (writer.count > 0) sending = attempt.host.emit(take());
    return sending;
  };
  try {
    for await (const batch of root.batches()) {
      // The timer's.
      if (sending) await sending;
      for (const row of batch) {
        const start = writer.size;
        writer.add(row);
        estimate.add(row, writer.size - start);
        if (writer.size >= RESULT_BLOCK_BYTES) await send();
      }
      if (!streaming) continue;
      const isEarly = attempt.task.block || (batch.length >= BATCH_ROWS && writer.count < sent * SHARE);
      if (isEarly) timer ??= setTimeout(() => send()?.catch(() => {}), 0);
      else await send();
    }
    return writer.count > 0 ? take() : undefined;
  } catch (error) {
    // The rows before a failure are the reader's.
    if (timer !== undefined) await send()?.catch(() => {});
    throw error;
  } finally {
    clearTimeout(timer);
  }
}
