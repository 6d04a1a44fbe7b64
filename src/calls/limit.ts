import { MillraceError } from '../errors.js';
import type { LetterReport } from './policy.js';

export const isFraction = (limit: number): boolean => limit > 0 && limit < 1;

/** `what` says how many rows were set aside. */
export function pastLimit(what: string, limit: number, example: string | undefined, report?: LetterReport) {
  const message =
    `${what}, which is past the limit of ${limit} that deadLetters was given. Their errors are in its rows` +
    `${example ? `, such as this from ${example}` : '.'}`;
  return new MillraceError('LIMIT_EXCEEDED', message, report && { letterReport: report });
}

export function setAsideCount(count: number): string {
  return `${count} ${count === 1 ? 'row was' : 'rows were'} set aside`;
}
