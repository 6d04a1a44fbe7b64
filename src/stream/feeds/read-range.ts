import { MillraceError } from '../../errors.js';
import { isThenable } from '../../executor/thenable.js';
import type { Offset, ReplayableSource } from '../source.js';
import type { PartitionKey } from './offsets.js';
import type { RowBlocks } from './row-blocks.js';

export type AnySource = ReplayableSource<unknown, Offset, PartitionKey>;

export interface Range {
  readonly key: PartitionKey;
  readonly from: Offset;
  readonly to: Offset;
}

export interface Reading {
  readonly signal: AbortSignal;
  /** Is asked now and then. Reading ends, unfinished, once it is true. */
  isTooMuch(): boolean;
  nextTurn(): Promise<void>;
}

/** The thread also answers the workers, so it encodes for only so long at a time. */
const TURN_MS = 2;
const CHECK_ROWS = 256;

/** Adds a range's rows to `blocks`, and says whether that was all of them. */
export async function readRange(source: AnySource, range: Range, blocks: RowBlocks, how: Reading): Promise<boolean> {
  const { signal } = how;
  const rows = (await source.read(range.key, range.from, range.to, { signal })) as Iterable<unknown> &
    AsyncIterable<unknown>;
  const iterator = typeof rows === 'object' && (rows?.[Symbol.iterator]?.() ?? rows?.[Symbol.asyncIterator]?.());
  if (!iterator) {
    const message = "The source's read() must give an array of rows, or another iterable, which may be async.";
    throw new MillraceError('INVALID_ARGUMENT', message);
  }
  let done = false;
  try {
    for (let turn = performance.now(); ; ) {
      done = await pour(iterator, blocks);
      if (done || how.isTooMuch()) return done;
      signal.throwIfAborted();
      if (performance.now() - turn < TURN_MS) continue;
      await how.nextTurn();
      turn = performance.now();
    }
  } finally {
    if (!done) await (async () => iterator.return?.())().catch(() => {});
  }
}

/** Moves some rows, and says whether there are no more. */
async function pour(iterator: Iterator<unknown> | AsyncIterator<unknown>, blocks: RowBlocks): Promise<boolean> {
  for (let left = CHECK_ROWS; left > 0; left--) {
    const pending = iterator.next();
    const next = (isThenable(pending) ? await pending : pending) as IteratorResult<unknown>;
    if (next.done) return true;
    blocks.add(next.value);
  }
  return false;
}
