import { MillraceError } from '../../errors.js';
import { readFailure } from '../read-failure.js';

/** Statuses that say to try again. */
export const TRANSIENT: readonly number[] = [408, 425, 429, 500, 502, 503, 504];

const ATTEMPTS = 5;
/** A server that answers is there, and may be restarting. The waits between these add up to 13 s or more. */
const ATTEMPTS_WHILE_BUSY = 8;
const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 30_000;

/** Waits before the next attempt. False if there should be none. A transient status gives an error with `retryAfter`. */
export async function waitToRetry(error: unknown, failures: number): Promise<boolean> {
  const { retryAfter } = error as { retryAfter?: string | null };
  if (error instanceof MillraceError || failures >= (retryAfter === undefined ? ATTEMPTS : ATTEMPTS_WHILE_BUSY))
    return false;
  const askedMs = Number(retryAfter) * 1000 || Date.parse(retryAfter ?? '') - Date.now() || 0;
  const ownMs = FIRST_DELAY_MS * 2 ** (failures - 1) * (1 + Math.random() / 2);
  await new Promise((resolve) => setTimeout(resolve, Math.min(Math.max(askedMs, ownMs), LONGEST_DELAY_MS)));
  return true;
}

/** The same for a read, which fails if `error` is final or was the last of too many in a row. */
export async function backOff(name: string, error: unknown, failures: number): Promise<void> {
  if (await waitToRetry(error, failures)) return;
  const failure = readFailure(name, error);
  if (failure !== error) failure.message += ` (tried ${failures} times)`;
  // A browser does not tell a script that this was the reason.
  if (error instanceof TypeError && 'origin' in globalThis) failure.message += '. Does the server allow CORS?';
  throw failure;
}
