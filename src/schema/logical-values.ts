import { Refusal } from '../io/damage.js';

/** How to read the types that JavaScript has no exact match for. */
export interface ValueOptions {
  /** 64-bit integers. `'number'` fails on one that a number cannot hold exactly. Default `'bigint'`. */
  readonly int64?: 'bigint' | 'number';
  /** Decimals: exact strings such as `'12.30'`, or the nearest number. Default `'string'`. */
  readonly decimals?: 'string' | 'number';
  /**
   * Timestamps. `'date'`, the default, gives a `Date` and fails on digits finer than a millisecond. `'truncate'` drops
   * those digits. `'bigint'` gives nanoseconds since 1970, and `'string'` gives ISO 8601 with every digit.
   */
  readonly timestamps?: 'date' | 'truncate' | 'bigint' | 'string';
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

export function timestampReader(
  digits: TimeDigits,
  column: string,
  { timestamps = 'date' }: ValueOptions,
): (ticks: bigint) => number | bigint | string {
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
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? undefined : BigInt(value.getTime()) * 1_000_000n;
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
