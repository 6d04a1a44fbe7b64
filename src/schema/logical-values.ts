import { DateView } from '../codec/date-view.js';
import { type Carrier, FINE, FineTime, nanosOf } from '../codec/fine-time.js';
import { Refusal } from '../io/damage.js';
import { warnThrough } from '../warning-codes.js';

/** How to read the types that JavaScript has no exact match for. */
export interface ValueOptions {
  /** 64-bit integers. `'number'` fails on one that a number cannot hold exactly. Default `'bigint'`. */
  readonly int64?: 'bigint' | 'number';
  /** Decimals: exact strings such as `'12.30'`, or the nearest number. Default `'string'`. */
  readonly decimals?: 'string' | 'number';
  /**
   * Timestamps. By default a `Date`, with a warning if the job misses digits finer than a millisecond. `'date'` fails on
   * those digits, and `'truncate'` drops them. `'bigint'` gives nanoseconds since 1970, and `'string'` gives ISO 8601.
   */
  readonly timestamps?: 'date' | 'truncate' | 'bigint' | 'string';
}

/** Hears of a time that a `Date` cannot show in full. */
export type OnFineTime = (column: string, time: FineTime) => void;

/** As a reader has them, in a task. */
export interface ReadingOptions extends ValueOptions {
  readonly onFine?: OnFineTime;
}

/** Starts the subject of a warning of digits that a `Date` lacks, and goes on with the column's path. */
export const FINE_TIMES = 'fine times in ';

/** Warns once for each column. The driver drops the warning if no callback or result sees the column. */
export function warningOfFineTimes(env: Parameters<typeof warnThrough>[0]): OnFineTime {
  const told = new Set<string>();
  return (column, { millis, nanos }) => {
    if (told.has(column)) return;
    told.add(column);
    const finer = String(1_000_000 + nanos).replace(/^1|000$/g, '');
    const message =
      `Column "${column}" holds ${new Date(millis).toISOString().slice(0, -1)}${finer}Z, and a Date shows only milliseconds. ` +
      "Set `timestamps` to 'truncate' to drop the finer digits, or to 'string' or 'bigint' (nanoseconds) to keep them.";
    warnThrough(env, 'CHANGED_VALUES', FINE_TIMES + column, message);
  };
}

/** Digits after the second: milliseconds, microseconds or nanoseconds. */
export type TimeDigits = 3 | 6 | 9;

export const DAY = 86_400_000;
export const LAST_DATE = 8.64e15;

export function floorDivide(value: bigint, by: bigint): bigint {
  return value / by - (value % by < 0n ? 1n : 0n);
}

export function exactNumber(value: bigint, column: string): number {
  const number = Number(value);
  if (Number.isSafeInteger(number)) return number;
  throw new Refusal(
    'BAD_INPUT',
    `column "${column}" holds ${value}, which a number cannot hold exactly. Leave out \`int64: 'number'\` to get bigints.`,
  );
}

/** Checks that a `Date` can hold the time. */
export function dateMillis(millis: number, column: string): number {
  if (Math.abs(millis) <= LAST_DATE) return millis;
  throw new Refusal(
    'BAD_INPUT',
    `column "${column}" holds a time beyond the range of a Date. Read it with \`timestamps: 'bigint'\`.`,
  );
}

/** Whether `timestampReader` gives milliseconds, for the caller to make a `Date` of. */
export function readsDates({ timestamps = 'date' }: ValueOptions): boolean {
  return timestamps === 'date' || timestamps === 'truncate';
}

/** What `dateOf` is, for a job that needs only a view. A shuffle writes the finer digits of that too. */
export function viewOfTime(time: number | FineTime): DateView {
  if (typeof time === 'number') return new DateView(time);
  const view: DateView & Carrier = new DateView(time.millis);
  view[FINE] = time;
  return view;
}

/** By default a time between two milliseconds is a `FineTime`, which `dateOf` takes. */
export function timestampReader(
  digits: TimeDigits,
  column: string,
  { timestamps, onFine }: ReadingOptions,
): (ticks: bigint) => number | FineTime | bigint | string {
  if (timestamps === 'bigint') {
    const nanos = 10n ** BigInt(9 - digits);
    return (ticks) => ticks * nanos;
  }
  const perMilli = 10n ** BigInt(digits - 3);
  const millis = (ticks: bigint) => dateMillis(Number(floorDivide(ticks, perMilli)), column);
  const iso = (ticks: bigint) => {
    const finer = String(perMilli + (((ticks % perMilli) + perMilli) % perMilli)).slice(1);
    return `${new Date(millis(ticks)).toISOString().slice(0, -1)}${finer}Z`;
  };
  if (timestamps === 'string') return iso;
  if (timestamps === 'truncate') return millis;
  return (ticks) => {
    if (ticks % perMilli === 0n) return dateMillis(Number(ticks / perMilli), column);
    if (timestamps === undefined) {
      const time = new FineTime(millis(ticks), Number(((ticks % perMilli) + perMilli) % perMilli) * 10 ** (9 - digits));
      onFine?.(column, time);
      return time;
    }
    throw new Refusal(
      'AMBIGUOUS_INPUT',
      `column "${column}" holds ${iso(ticks)}, and a Date keeps only milliseconds. Set \`timestamps\` to 'truncate' ` +
        "to drop the finer digits, or to 'string' or 'bigint' (nanoseconds) to keep them.",
    );
  };
}

/** Nanoseconds since 1970 of a `Date`, a bigint of nanoseconds, or an ISO 8601 date or time with a zone. */
export function toNanos(value: unknown): bigint | undefined {
  if (typeof value === 'bigint') return value;
  if (value instanceof Date) {
    return Number.isNaN(value.getTime()) ? undefined : BigInt(value.getTime()) * 1_000_000n + BigInt(nanosOf(value));
  }
  if (typeof value !== 'string') return undefined;
  const match = /^((?:\d{4}|[+-]\d{6})-\d\d-\d\d)(?:(T\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(Z|[+-]\d\d:\d\d))?$/.exec(value);
  if (!match) return undefined;
  const [, day, time = 'T00:00:00', fraction = '', zone = 'Z'] = match;
  const millis = Date.parse(day + time + zone);
  // Date.parse rolls 30 February over into March.
  if (Number.isNaN(millis) || !new Date(`${day}T00:00:00Z`).toISOString().startsWith(day)) return undefined;
  return BigInt(millis) * 1_000_000n + BigInt(fraction.padEnd(9, '0'));
}

/** A big-endian two's complement integer. */
export function signedInteger(bytes: Uint8Array): bigint {
  let value = 0n;
  for (const byte of bytes) value = (value << 8n) | BigInt(byte);
  return BigInt.asIntN(bytes.length * 8, value);
}

export function decimalReader(scale: number, { decimals }: ValueOptions): (unscaled: number | bigint) => unknown {
  const text = (unscaled: number | bigint) => {
    if (scale === 0) return String(unscaled);
    const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale + 1, '0');
    return `${unscaled < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  };
  if (decimals !== 'number') return text;
  const divisor = Number(`1e${scale}`);
  return (unscaled) => {
    // Dividing two exact numbers rounds once, as parsing does.
    const number = Number(unscaled);
    return scale <= 22 && Number.isSafeInteger(number) ? number / divisor : Number(text(unscaled));
  };
}

/** `value` times ten to the `scale`, rounded down, if it is a number, a bigint or a decimal string. */
export function scaleDecimal(value: unknown, scale: number): { unscaled: bigint; exact: boolean } | undefined {
  if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'bigint') return undefined;
  const match = /^([+-]?\d+)(?:\.(\d+))?(?:e([+-]?\d{1,3}))?$/i.exec(String(value));
  if (!match) return undefined;
  const [, whole, fraction = '', exponent = '0'] = match;
  const digits = BigInt(whole + fraction);
  const shift = scale + Number(exponent) - fraction.length;
  const factor = 10n ** BigInt(Math.abs(shift));
  if (shift >= 0) return { unscaled: digits * factor, exact: true };
  return { unscaled: floorDivide(digits, factor), exact: digits % factor === 0n };
}

export function uuidText(bytes: Uint8Array): string {
  const hex = Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
  return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
