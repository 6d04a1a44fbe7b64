import { MillraceError } from '../errors.js';

/** Whether a file system or a browser refused a write for want of space. */
export function isOutOfSpace(error: unknown): boolean {
  const { code, name } = (error ?? {}) as { code?: unknown; name?: unknown };
  // Older versions of Node have no name for EDQUOT and give its number.
  const overQuota = code === 'EDQUOT' || code === 'Unknown system error -122';
  return code === 'ENOSPC' || overQuota || name === 'QuotaExceededError';
}

export const OUT_OF_FILES =
  'The limit on open files was reached. Raise it, as with `ulimit -n 4096`, or use fewer `workers`.';

export function isOutOfFiles(error: unknown): boolean {
  return /\bE[MN]FILE\b/.test((error as Error | undefined)?.message ?? '');
}

/** IndexedDB rejects with null, and some DOMExceptions have no message. */
export function reasonOf(error: unknown): string {
  const { message, name } = (error ?? {}) as { message?: string; name?: string };
  if (isOutOfFiles(error)) return `${message}. ${OUT_OF_FILES}`;
  return message || name || String(error ?? 'no reason was given');
}

/** The error for a store that could not do its work. `place` is a directory or the name of a browser's store. */
export function storeFailure(place: string, cause: unknown): MillraceError {
  if (cause instanceof MillraceError) return cause;
  if (isOutOfSpace(cause)) {
    const remedy = 'Free some space, unpersist datasets, raise `memory`, or choose another `tempDir` or `storage`.';
    return new MillraceError('STORAGE_FULL', `There is no room left for temporary data in ${place}. ${remedy}`, {
      cause,
    });
  }
  return new MillraceError('STORAGE_FAILED', `Cannot keep temporary data in ${place}: ${reasonOf(cause)}`, { cause });
}
