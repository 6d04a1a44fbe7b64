// A Date keeps only milliseconds. One that is read from a finer column carries the rest unseen, so that a copy loses nothing.

/** A symbol of the registry, since each format's bundle has its own copy of this file. */
export const FINE: unique symbol = Symbol.for('millrace.fineTime');

/** A time between two milliseconds. Operators and `new Date` take it for the earlier one. */
export class FineTime {
  /** `nanos` is from 1 to 999,999. */
  constructor(
    readonly millis: number,
    readonly nanos: number,
  ) {}

  valueOf(): number {
    return this.millis;
  }
}

export interface Carrier {
  getTime(): number;
  [FINE]?: FineTime;
}

export function dateOf(time: number | FineTime): Date {
  return typeof time === 'number'
    ? new Date(time)
    : Object.defineProperty(new Date(time.millis), FINE, { value: time });
}

/** The nanoseconds past a date's millisecond. A date that was set to another time has none. */
export function nanosOf(date: Carrier): number {
  const fine = date[FINE];
  return fine !== undefined && fine.millis === date.getTime() ? fine.nanos : 0;
}

export function copyDate(date: Carrier): Date {
  return dateOf(nanosOf(date) === 0 ? date.getTime() : (date[FINE] as FineTime));
}
