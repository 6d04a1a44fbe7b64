// The offsets of a replayable source: reading what the user gives, counting with them, and storing them.

import { MillraceError } from '../../errors.js';
import type { Json, Offset } from '../source.js';

export type PartitionKey = string | number;

/** With a leading zero, text is a key whose width matters. */
const DIGITS = /^(0|[1-9]\d*)$/;

export function isCount(offset: Offset): boolean {
  return typeof offset !== 'string' || DIGITS.test(offset);
}

/** How many counts lie between two. */
export function distance(from: Offset, to: Offset): number {
  return Number(BigInt(to) - BigInt(from));
}

/** `from` plus `count`, of the same type as `like`. */
export function plus(from: Offset, count: number, like: Offset): Offset {
  const sum = BigInt(from) + BigInt(count);
  return typeof like === 'bigint' ? sum : typeof like === 'string' ? String(sum) : Number(sum);
}

export function checkOffset(offset: unknown, method: string): Offset {
  if (Number.isSafeInteger(offset) || typeof offset === 'bigint' || typeof offset === 'string') return offset as Offset;
  const shown = Object(offset) === offset ? 'an object' : String(offset);
  throw new MillraceError(
    'INVALID_ARGUMENT',
    `The source's ${method}() gave ${shown} for an offset. An offset is an integer below 2^53, a bigint or a string.`,
  );
}

/** From what `latest` gave. */
export function partitionsIn(given: unknown): [PartitionKey, Offset][] {
  const isRecord = Object.prototype.toString.call(given) === '[object Object]';
  const entries =
    given instanceof Map || Array.isArray(given)
      ? [...given.entries()]
      : isRecord
        ? Object.entries(given as object)
        : [[0, given]];
  return entries.map(([key, offset]) => {
    if (typeof key === 'string' || Number.isFinite(key)) return [key, checkOffset(offset, 'latest')];
    throw new MillraceError('INVALID_ARGUMENT', "The source's latest() must name partitions by strings or numbers.");
  });
}

export function storeOffset(offset: Offset): Json {
  return typeof offset === 'bigint' ? { bigint: String(offset) } : offset;
}

export function loadOffset(stored: Json): Offset {
  return typeof stored === 'object' ? BigInt((stored as { bigint: string }).bigint) : (stored as Offset);
}
