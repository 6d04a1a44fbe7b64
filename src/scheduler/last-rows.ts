import type { Class } from '../codec/classes.js';
import { decodeRows, encodeRows } from '../codec/rows.js';

/** A block of the last `count` rows of another, for a reader that has had the rest. */
export function lastRows(bytes: Uint8Array, count: number, classes: readonly Class[]): Uint8Array {
  return encodeRows(decodeRows(bytes, classes).slice(-count), classes);
}
