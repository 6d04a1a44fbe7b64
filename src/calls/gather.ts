import { sizeOf } from '../codec/size.js';
import { MillraceError } from '../errors.js';
import { formatBytes } from '../storage/byte-size.js';

const WEIGHED_ONE_IN = 16;

export interface Gathering {
  readonly maxBytes: number;
  /** Copies a row that the callback may change after giving it. */
  readonly own: ((row: unknown) => unknown) | undefined;
}

/** All the rows that one call gives, so that a call which fails halfway has given none. It stops once `call` is over. */
export function gather(rows: unknown, gathering: Gathering, call: { readonly signal: AbortSignal }): unknown {
  const { own } = gathering;
  if (Array.isArray(rows)) {
    const copy = (all: unknown[]): unknown[] => (own ? all.map(own) : all.slice());
    return rows.some((row) => typeof row?.then === 'function') ? Promise.all(rows).then(copy) : copy(rows);
  }
  const isLazy = typeof rows === 'object' && rows !== null && (Symbol.iterator in rows || Symbol.asyncIterator in rows);
  // The operator that flattens them refuses anything else, or warns of it.
  return isLazy ? drain(rows as AsyncIterable<unknown>, gathering, call.signal) : rows;
}

async function drain(rows: AsyncIterable<unknown>, { own, maxBytes }: Gathering, signal: AbortSignal) {
  const all: unknown[] = [];
  let [bytes, size] = [0, 0];
  for await (const row of rows) {
    signal.throwIfAborted();
    if (all.length % WEIGHED_ONE_IN === 0) size = sizeOf(row) + 8;
    all.push(own ? own(row) : row);
    bytes += size;
    if (bytes <= maxBytes) continue;
    throw new MillraceError(
      'LIMIT_EXCEEDED',
      `One call gave more than ${formatBytes(maxBytes)} of rows. With retry, timeout, rateLimit or onError they are ` +
        'held until the call ends. Give fewer for each call, such as one page, or raise the memory option.',
    );
  }
  return all;
}
