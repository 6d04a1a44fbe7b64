import { dropHoles, sparseSlots } from './object-shape.js';
import type { Fields } from './shapes.js';

/** V8 makes a slice of this length or more point into the string that it was cut from. */
const MIN_SLICE = 13;
/** A longer string can hardly be a small part of another, and may well be shared. */
const MAX_SLICE = 64 * 1024;
const MAX_DEPTH = 8;
/** For each value, so that one which points into a large table costs little. */
const VISITS = 256;
const ROUND = 32;
/** Values that come quicker than this have had no time to make much that they could keep alive. */
const QUICK_MS = 0.01;

let visits = 0;

/**
 * For whoever keeps values that callbacks made: frees the memory that no estimate can see, which is the long strings
 * behind slices and the holes of sparse objects. Gives an equal string, or else the value itself.
 */
export function tighten<T>(value: T): T {
  visits = VISITS;
  try {
    return visit(value, 0) as T;
  } catch {
    // A getter or a proxy threw. Whoever encodes the value will report it.
    return value;
  }
}

/** `tighten` for hot loops, where it leaves quick values alone. It may go by the clock, as no result depends on it. */
export class Tightener {
  private countdown = ROUND;
  private since = performance.now();
  private slow = true;

  /** For values that are made one at a time. */
  one<T>(value: T): T {
    if (--this.countdown === 0) {
      this.slow = this.wereSlow(ROUND);
      this.countdown = ROUND;
    }
    return this.slow ? tighten(value) : value;
  }

  /** For objects that were all made since the last call. */
  all(objects: readonly object[]): void {
    if (this.wereSlow(objects.length)) for (const object of objects) tighten(object);
  }

  private wereSlow(count: number): boolean {
    const before = this.since;
    this.since = performance.now();
    return this.since - before > count * QUICK_MS;
  }
}

function visit(value: unknown, depth: number): unknown {
  // The joined string is copied into one piece before it is cut.
  if (mayPin(value)) return ` ${value}`.slice(1);
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH || ArrayBuffer.isView(value)) return value;
  const names = Array.isArray(value) ? undefined : Object.keys(value);
  if (names && sparseSlots(names) > 0) dropHoles(value);
  const { length } = names ?? (value as unknown[]);
  for (let i = 0; i < length && visits-- > 0; i++) {
    const name = names ? names[i] : i;
    const field = (value as Fields)[name];
    if (typeof field === 'object') visit(field, depth + 1);
    // No setter may be called.
    else if (mayPin(field) && Object.getOwnPropertyDescriptor(value, name)?.writable) {
      (value as Fields)[name] = visit(field, depth);
    }
  }
  return value;
}

function mayPin(value: unknown): boolean {
  return typeof value === 'string' && value.length >= MIN_SLICE && value.length <= MAX_SLICE;
}
