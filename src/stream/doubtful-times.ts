// Times that are valid, but probably not what was meant.

import type { Seen } from '../event-time/moves.js';
import type { WarningCode } from '../warning-codes.js';

/** September 2001 in seconds. Made-up times, which start near 0, stay below it. */
const FIRST_SECONDS = 1e9;
const YEAR_MS = 365 * 86_400_000;

/** `isFirst` says that no row has come before these. */
export function doubtsOf(
  { earliest, latest, future }: Seen,
  clock: number,
  isFirst: boolean,
): [WarningCode, string] | undefined {
  const isRecent = (time: number): boolean => time >= FIRST_SECONDS * 1000 && time <= clock + YEAR_MS;
  if (future !== undefined) {
    const remedy = isRecent(future / 1000)
      ? 'If the times are microseconds, divide them by 1000.'
      : 'If their times are right, raise maxFuture.';
    return [
      'FUTURE_TIME',
      `A row's time, ${new Date(future).toISOString()}, is further ahead of the clock than maxFuture allows. Such rows are ` +
        `kept, but do not move the watermark, which would make all others late. ${remedy}`,
    ];
  }
  if (!isFirst || !isRecent(earliest * 1000) || latest.some((time) => time * 1000 > clock + YEAR_MS)) return undefined;
  return [
    'DOUBTFUL_INPUT',
    `The option time gave ${earliest}, which counts as milliseconds and so means ${new Date(earliest).toISOString()}. ` +
      `If it is seconds, and means ${new Date(earliest * 1000).toISOString()}, multiply it by 1000.`,
  ];
}
