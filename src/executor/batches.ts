import { MillraceError } from '../errors.js';
import { channel, type Outlet } from './channel.js';
import { isThenable } from './thenable.js';

/** Batches of what a partition callback returns: any iterable, or a promise of one. Rows that are promises are awaited. */
export function batchesOf(
  produce: () => unknown,
  checkIn: () => Promise<void> | undefined,
  own?: (row: unknown) => unknown,
): AsyncIterable<unknown[]> {
  return channel(async (out) => {
    const iterator = iteratorOf(await produce());
    let open = true;
    try {
      for (open = await pour(iterator, out, own); open && !out.done; open = await pour(iterator, out, own)) {
        await out.drain();
        if (!out.done) await checkIn();
      }
    } finally {
      if (open) await iterator.return?.();
    }
  });
}

/** Moves rows until the outlet is full. False once the iterator has ended. */
async function pour(
  iterator: Iterator<unknown> | AsyncIterator<unknown>,
  out: Outlet,
  own?: (row: unknown) => unknown,
): Promise<boolean> {
  for (;;) {
    const pending = iterator.next();
    const next = isThenable(pending) ? await pending : pending;
    const { done, value } = next as IteratorResult<unknown>;
    if (done) return false;
    const row = isThenable(value) ? await value : value;
    if (out.add(own ? own(row) : row)) return true;
  }
}

/** Checks what a callback returned where rows are expected. */
export function iteratorOf(rows: unknown): Iterator<unknown> | AsyncIterator<unknown> {
  const iterable = rows as Partial<Iterable<unknown> & AsyncIterable<unknown>> | null | undefined;
  const iterator = iterable?.[Symbol.iterator]?.() ?? iterable?.[Symbol.asyncIterator]?.();
  if (iterator) return iterator;
  const found = rows === null || rows === undefined ? String(rows) : `a value of type ${typeof rows}`;
  throw new MillraceError('INVALID_ARGUMENT', `The callback must return an iterable of rows, but returned ${found}.`);
}
