import { DATE_VIEW } from './kinds.js';

const DAY = 86_400_000;

/**
 * Stands in for a `Date` that callbacks only compare, or read through the methods here. V8 makes, reads and compares a
 * real one in its runtime, at a hundred times the cost of a number. The codec writes a view as a `Date`.
 */
export class DateView {
  readonly #time: number;

  /** `time` is what `getTime` of the `Date` would give: a whole number of milliseconds within its range. */
  constructor(time: number) {
    this.#time = time;
  }

  get [DATE_VIEW](): true {
    return true;
  }

  /** Operators ask for this first, which spares them a second look-up. A view is never turned into text. */
  [Symbol.toPrimitive](_hint: string): number | string {
    return this.#time;
  }

  valueOf(): number {
    return this.#time;
  }

  getTime(): number {
    return this.#time;
  }

  getUTCFullYear(): number {
    return Math.floor(monthsOf(this.#time) / 12);
  }

  getUTCMonth(): number {
    return remainder(monthsOf(this.#time), 12);
  }

  getUTCDay(): number {
    return remainder(Math.floor(this.#time / DAY) + 4, 7);
  }

  getUTCHours(): number {
    return remainder(Math.floor(this.#time / 3_600_000), 24);
  }

  getUTCMinutes(): number {
    return remainder(Math.floor(this.#time / 60_000), 60);
  }
}

/** The methods of `Date` that a view has. */
export const DATE_GETTERS: readonly string[] = [
  ...['FullYear', 'Month', 'Date', 'Day', 'Hours', 'Minutes', 'Seconds', 'Milliseconds'].flatMap((part) => [
    `get${part}`,
    `getUTC${part}`,
  ]),
  'getTime',
  'getTimezoneOffset',
  'toISOString',
];

// The others borrow one real date, which spares making one for each row.
const borrowed = new Date(0);
for (const name of DATE_GETTERS.filter((each) => !(each in DateView.prototype))) {
  const getter = Reflect.get(Date.prototype, name) as (this: Date) => unknown;
  Reflect.set(DateView.prototype, name, function (this: DateView) {
    borrowed.setTime(this.getTime());
    return getter.call(borrowed);
  });
}

function remainder(value: number, divisor: number): number {
  return value - Math.floor(value / divisor) * divisor;
}

/** Months since January of year 0. Counting years from March puts the leap day last, and the calendar repeats every 400. */
function monthsOf(time: number): number {
  const days = Math.floor(time / DAY) + 719_468;
  const era = Math.floor(days / 146_097);
  const day = days - era * 146_097;
  const year = Math.floor((day - Math.floor(day / 1460) + Math.floor(day / 36_524) - Math.floor(day / 146_096)) / 365);
  const dayOfYear = day - (365 * year + Math.floor(year / 4) - Math.floor(year / 100));
  return (era * 400 + year) * 12 + Math.floor((5 * dayOfYear + 2) / 153) + 2;
}
