import { MillraceError } from '../errors.js';
import { formatBytes } from '../storage/byte-size.js';

export function tooLarge(key: unknown, limit: number): MillraceError {
  const shown = typeof key === 'object' && !Array.isArray(key) ? 'one key' : `the key ${String(key).slice(0, 80)}`;
  return new MillraceError(
    'RESULT_TOO_LARGE',
    `The state of ${shown} takes more than ${formatBytes(limit)}, which is all that one task may hold. ` +
      'Keep less for each key, or raise the memory option. Of the aggregates, collect, countDistinct and exact quantiles keep their values.',
    { key },
  );
}
