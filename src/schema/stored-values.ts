import { MillraceError } from '../errors.js';
import { DAY, scaleDecimal, type TimeDigits, toNanos } from './logical-values.js';
import type { Exact, LeafType } from './stored-type.js';

/** An object whose own fields are all its data: not an array, a `Date`, a `Map` or another built-in. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return value.constructor === Object || Object.prototype.toString.call(value) === '[object Object]';
}

export function describe(value: unknown): string {
  if (typeof value === 'string') return `the string ${JSON.stringify(value.slice(0, 60))}`;
  if (value === null || value === undefined) return String(value);
  if (value instanceof Date) return `the date ${value.toJSON() ?? 'Invalid Date'}`;
  if (Array.isArray(value)) return 'an array';
  if (typeof value === 'object') return isRecord(value) ? 'an object' : `a ${value.constructor?.name}`;
  return typeof value === 'function' ? 'a function' : `the ${typeof value} ${String(value)}`;
}

export function misfit(path: string, value: unknown, type: string): MillraceError {
  return new MillraceError(
    'BAD_INPUT',
    `Field "${path}" holds ${describe(value)}, which does not fit its type, ${type}. ` +
      'Convert the value, or name the right type in `schema`; without one, the first rows decide.',
    { field: path },
  );
}

/** Refuses a field that would be lost. */
export function checkFields(record: Record<string, unknown>, names: ReadonlySet<string>, prefix: string): void {
  for (const name in record) {
    if (names.has(name) || record[name] === null || record[name] === undefined) continue;
    if (!Object.hasOwn(record, name)) continue;
    throw new MillraceError(
      'BAD_INPUT',
      `A row has the field "${prefix}${name}", which is not in the file's schema. ` +
        'Name it in `schema` (without one, the first rows decide), or remove it from the rows.',
      { field: prefix + name },
    );
  }
}

/** Reads a field without finding `constructor` or `toString` on a row that lacks them. */
export function fieldReader(name: string): (record: Record<string, unknown>) => unknown {
  if (name in Object.prototype) return (record) => (Object.hasOwn(record, name) ? record[name] : undefined);
  return (record) => record[name];
}

// Each function below gives a value as a file stores it, or undefined if that would change it.

const LONE_SURROGATE = /\p{Surrogate}/u;

export function storedString(value: unknown): string | undefined {
  return typeof value === 'string' && !LONE_SURROGATE.test(value) ? value : undefined;
}

export function storedInt32(value: unknown): number | undefined {
  const number = typeof value === 'bigint' ? Number(value) : value;
  return typeof number === 'number' && (number | 0) === number ? number | 0 : undefined;
}

export function storedInt64(value: unknown): bigint | undefined {
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? value : undefined;
  return Number.isSafeInteger(value) ? BigInt(value as number) : undefined;
}

export function storedDouble(value: unknown): number | undefined {
  if (typeof value === 'number') return value;
  return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : undefined;
}

/** Rounds, which is what asking for 32 bits means, but never to infinity. */
export function storedFloat(value: unknown): number | undefined {
  const number = storedDouble(value);
  if (number === undefined) return undefined;
  const rounded = Math.fround(number);
  return Number.isFinite(rounded) === Number.isFinite(number) ? rounded : undefined;
}

export function storedTimestamp(value: unknown, digits: TimeDigits): bigint | undefined {
  // Asking for milliseconds is asking for what a Date shows.
  const nanos = toNanos(digits === 3 && value instanceof Date ? new Date(value.getTime()) : value);
  const tick = digits === 3 ? 1_000_000n : digits === 6 ? 1000n : 1n;
  return nanos !== undefined && nanos % tick === 0n ? storedInt64(nanos / tick) : undefined;
}

export function storedDay(value: unknown): number | undefined {
  const millis = storedTimestamp(value, 3);
  return millis === undefined ? undefined : storedInt32(Number(millis) / DAY);
}

export function storedDecimal(value: unknown, precision: number, scale: number): bigint | undefined {
  const scaled = scaleDecimal(value, scale);
  const bound = 10n ** BigInt(precision);
  return scaled?.exact && scaled.unscaled < bound && scaled.unscaled > -bound ? scaled.unscaled : undefined;
}

export function storedUuid(value: unknown): Uint8Array | undefined {
  if (typeof value !== 'string' || !/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value)) return undefined;
  return Uint8Array.from(value.match(/\w\w/g) ?? [], (pair) => Number.parseInt(pair, 16));
}

/** The 16 bits of a number that half precision holds exactly. */
export function storedFloat16(value: unknown): number | undefined {
  if (typeof value !== 'number') return undefined;
  const sign = value < 0 || Object.is(value, -0) ? 0x8000 : 0;
  if (!Number.isFinite(value)) return Number.isNaN(value) ? 0x7e00 : sign | 0x7c00;
  // In units of the least number, each doubling past 2048 takes one more step of the exponent.
  let [fraction, exponent] = [Math.abs(value) * 2 ** 24, 0];
  for (; fraction >= 2048 && exponent < 30; exponent++) fraction /= 2;
  return Number.isInteger(fraction) && exponent < 30 ? sign | (exponent * 1024 + fraction) : undefined;
}

/** Big-endian two's complement, in `size` bytes or else in as few as it needs. */
export function signedBytes(value: bigint, size: number | undefined): Uint8Array | undefined {
  const needed = ((value < 0n ? ~value : value).toString(2).length + 8) >> 3;
  const bytes = new Uint8Array(size ?? needed);
  for (let i = bytes.length - 1, rest = value; i >= 0; i--, rest >>= 8n) bytes[i] = Number(rest & 255n);
  return needed <= bytes.length ? bytes : undefined;
}

type Storer = (value: unknown) => unknown;

const between = (least: number, most: number): Storer => {
  return (value) => {
    const number = typeof value === 'bigint' ? Number(value) : (value as number);
    return Number.isInteger(number) && number >= least && number <= most ? number + 0 : undefined;
  };
};

const EXACT_STORERS: { readonly [Name in Exact]?: Storer } = {
  int8: between(-128, 127),
  int16: between(-32_768, 32_767),
  uint8: between(0, 255),
  uint16: between(0, 65_535),
  uint32: between(0, 2 ** 32 - 1),
  uint64(value) {
    const integer = typeof value === 'bigint' ? value : storedInt64(value);
    return integer !== undefined && BigInt.asUintN(64, integer) === integer ? integer : undefined;
  },
  float16: storedFloat16,
  uuid: storedUuid,
  int96: toNanos,
  interval: (value) => (value instanceof Uint8Array && value.length === 12 ? value : undefined),
  null: () => undefined,
};

/** Gives a value as its exact type stores it, or undefined if it does not fit. A time is a count of its units. */
export function storerOf(type: LeafType): Storer {
  const own = type.exact && EXACT_STORERS[type.exact];
  if (own) return own;
  switch (type.kind) {
    case 'unknown':
    case 'string':
      return storedString;
    case 'number':
      return storedDouble;
    case 'float32':
      return type.kept ? (value) => (Object.is(storedFloat(value), value) ? value : undefined) : storedFloat;
    case 'int32':
      return storedInt32;
    case 'bigint':
      return storedInt64;
    case 'boolean':
      return (value) => (typeof value === 'boolean' ? value : undefined);
    case 'bytes':
      return (value) =>
        value instanceof Uint8Array && value.length === (type.size ?? value.length) ? value : undefined;
    case 'day':
      return storedDay;
    case 'date':
      return (value) => storedTimestamp(value, 3);
    case 'timestamp-micros':
      return (value) => storedTimestamp(value, 6);
    case 'timestamp-nanos':
      return (value) => storedTimestamp(value, 9);
    case 'decimal':
      return (value) => storedDecimal(value, type.precision, type.scale);
  }
}
