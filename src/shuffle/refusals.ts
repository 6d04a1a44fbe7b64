import { MillraceError } from '../errors.js';
import { formatBytes } from '../storage/byte-size.js';

/** For callbacks whose result is not awaited. */
export function refusePromise<T>(result: T): T {
  if (typeof (result as PromiseLike<unknown> | undefined)?.then !== 'function') return result;
  (result as PromiseLike<unknown>).then(undefined, () => {});
  throw new MillraceError(
    'INVALID_ARGUMENT',
    'This callback returned a promise, but must be synchronous. Do asynchronous work first, in map or mapPartitions.',
  );
}

export function keyTooLarge(key: unknown, limit: number): MillraceError {
  const shown = typeof key === 'object' && !Array.isArray(key) ? 'one key' : `the key ${String(key).slice(0, 80)}`;
  return new MillraceError(
    'RESULT_TOO_LARGE',
    `The values of ${shown} need more than ${formatBytes(limit)}, which is all that one task may hold. ` +
      'Stream them with mapGroups, reduce them to something smaller with reduceByKey, or raise the memory option.',
    { key },
  );
}
