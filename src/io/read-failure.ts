import { MillraceError } from '../errors.js';
import { reasonOf } from '../storage/store-failure.js';

export function readFailure(file: string, cause: unknown): MillraceError {
  if (cause instanceof MillraceError) return cause;
  // fetch says only "fetch failed", and keeps the reason in its own cause.
  const reason = reasonOf((cause as Error | undefined)?.cause ?? cause);
  return new MillraceError('READ_FAILED', `Cannot read '${file}': ${reason}`, { cause, file });
}

/** Splits are byte ranges of the file as it was listed, so reading another version would mix or lose rows. */
export function fileChanged(file: string, cause?: unknown): MillraceError {
  const message = `'${file}' was changed or removed after this dataset first looked at it.`;
  const remedy = 'Create the dataset again once the file is no longer being written.';
  return new MillraceError('READ_FAILED', `${message} ${remedy}`, cause ? { cause, file } : { file });
}
