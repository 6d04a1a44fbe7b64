// The reading of a source of from(), as blocks for tasks. It loads on first use.

import type { Class } from '../codec/classes.js';
import { RowBlockWriter } from '../codec/rows.js';
import { blockRows } from '../executor/stream-blocks.js';
import type { FeedCursor } from '../scheduler/step.js';
import { BATCH_BYTES, BATCH_ROWS } from '../shuffle/workspace.js';
import type { HeldSource } from './pushing-sources.js';
import { type Fullness, SourceReader } from './source-reader.js';

/** A block goes out after this long, even if its source never waits. */
const BUSY_MS = 20;

/** A block that is not full goes out as soon as the source waits for something. */
export function rowFeed(hold: () => HeldSource | Promise<HeldSource>, classes: readonly Class[]): FeedCursor {
  const writer = new RowBlockWriter(classes);
  const reader = new SourceReader(hold, writer);
  let given = 0;
  const fullness = (wanted = Infinity): Fullness => {
    const rows = wanted <= BATCH_ROWS ? wanted : Math.min(wanted, blockRows(given));
    return { rows, bytes: BATCH_BYTES, ms: 0, busyMs: BUSY_MS };
  };
  let asked = 0;
  return {
    missed: () => reader.missed,
    async next(want) {
      const turn = ++asked;
      await reader.fill(fullness(want?.rows));
      const { count } = writer;
      if (count === 0 && reader.failure) throw reader.failure.error;
      const block = { bytes: count > 0 ? writer.finish() : undefined, count, done: reader.ended && !reader.failure };
      given += count;
      // The source works while the block is computed, but only once that is on its way.
      if (reader.reading) reader.readAhead(fullness(want?.rows));
      else if (!want && given >= BATCH_ROWS)
        void afterReply().then(() => turn === asked && reader.readAhead(fullness()));
      return block;
    },
    close: () => reader.close(),
  };
}

/** A reply to a worker takes some microtasks to leave, and a timer would come a millisecond late. */
async function afterReply(): Promise<void> {
  for (let turn = 0; turn < 32; turn++) await undefined;
}
