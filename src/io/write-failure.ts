import { MillraceError } from '../errors.js';
import { isOutOfSpace, reasonOf } from '../storage/store-failure.js';

export function writeFailure(place: string, cause: unknown): MillraceError {
  if (cause instanceof MillraceError) return cause;
  return isOutOfSpace(cause)
    ? new MillraceError('STORAGE_FULL', `There is no room left to save in ${place}.`, { cause })
    : new MillraceError('WRITE_FAILED', `Cannot save to ${place}: ${reasonOf(cause)}`, { cause });
}

export function outputExists(target: string): MillraceError {
  const message = `'${target}' already exists. Pass { overwrite: true } to replace it, or choose another name.`;
  return new MillraceError('OUTPUT_EXISTS', message, { target });
}
