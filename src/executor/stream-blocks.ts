import { BATCH_ROWS } from '../shuffle/workspace.js';

/**
 * The most rows in the next block of a stream that has given so many. Blocks start at one row, and stay small for as
 * long as a reader might mind how far the stream is ahead. Then they grow, as a message costs what a thousand rows do.
 */
export function blockRows(given: number): number {
  return Math.min(3 * given + 1, Math.max(BATCH_ROWS, (given / BATCH_ROWS) ** 2), 64 * BATCH_ROWS);
}
