import { viewOf } from '../../codec/bytes.js';
import { dateOf } from '../../codec/fine-time.js';
import {
  DAY,
  dateMillis,
  decimalReader,
  exactNumber,
  LAST_DATE,
  type ReadingOptions,
  readsDates,
  type TimeDigits,
  timestampReader,
  uuidText,
  type ValueOptions,
  viewOfTime,
} from '../../schema/logical-values.js';
import { dateForm, type Need } from '../../schema/need.js';
import type { StoredArray } from './body.js';
import { type ArrowField, TypeId, widthOf } from './fields.js';
import { computed, direct, integers, typed, type Vector } from './vector.js';

/** The stored values of some rows. */
interface Stored {
  readonly array: StoredArray;
  readonly bytes: Uint8Array;
  readonly nulls: Vector['nulls'];
}

export function isUuid({ type, size, extension }: ArrowField): boolean {
  return type === TypeId.FixedSizeBinary && size === 16 && extension === 'arrow.uuid';
}

function half(bits: number): number {
  const [sign, exponent, fraction] = [bits & 0x8000 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? Number.NaN : sign * Infinity;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}

function longs({ array, bytes, nulls }: Stored, signed: number | boolean, { int64 }: ValueOptions): Vector {
  const exact = signed ? typed(BigInt64Array, bytes) : typed(BigUint64Array, bytes);
  if (int64 !== 'number') return direct(nulls, exact);
  const numbers = integers(bytes, 64, signed);
  for (let i = 0; i < numbers.length; i++) {
    if (Math.abs(numbers[i]) > Number.MAX_SAFE_INTEGER && !nulls?.[i]) exactNumber(exact[i], array.path);
  }
  return direct(nulls, numbers);
}

function decimals({ array: { field }, bytes, nulls }: Stored, options: ValueOptions): Vector {
  const words = typed(Int32Array, bytes);
  const size = field.bits / 32;
  const read = decimalReader(Math.max(0, field.scale), options);
  const factor = 10n ** BigInt(Math.max(0, -field.scale));
  return computed(nulls, (index) => {
    const first = index * size;
    let number = words[first + size - 1];
    for (let at = first + size - 2; at >= first; at--) number = number * 2 ** 32 + (words[at] >>> 0);
    if (field.scale >= 0 && Number.isSafeInteger(number)) return read(number);
    let unscaled = BigInt(words[first + size - 1]);
    for (let at = first + size - 2; at >= first; at--) unscaled = (unscaled << 32n) + BigInt(words[at] >>> 0);
    return read(unscaled * factor);
  });
}

/** The times that are whole milliseconds, without making bigints. Others are NaN, unless their digits may be dropped. */
function wholeMillis(bytes: Uint8Array, unit: number, truncates: boolean): Float64Array {
  const words = typed(Int32Array, bytes);
  const millis = new Float64Array(words.length / 2);
  const perMilli = 1000 ** Math.max(0, unit - 1);
  for (let i = 0; i < millis.length; i++) {
    // Long division, as the count may be beyond 2^53.
    const high = Math.floor(words[2 * i + 1] / perMilli);
    const rest = (words[2 * i + 1] - high * perMilli) * 2 ** 32 + (words[2 * i] >>> 0);
    const low = Math.floor(rest / perMilli);
    const time = (high * 2 ** 32 + low) * (unit === 0 ? 1000 : 1);
    millis[i] = (truncates || low * perMilli === rest) && Math.abs(time) <= LAST_DATE ? time : Number.NaN;
  }
  return millis;
}

function dates(nulls: Vector['nulls'], times: ArrayLike<unknown>, need: Need): Vector {
  const form = dateForm(need);
  if (form !== 'number') return direct(nulls, times, form === 'date' ? dateOf : viewOfTime);
  return direct(nulls, Array.isArray(times) ? Float64Array.from(times, Number) : times);
}

function timestamps({ array, bytes, nulls }: Stored, need: Need, options: ReadingOptions): Vector {
  const { unit } = array.field;
  const ticks = typed(BigInt64Array, bytes);
  const read = timestampReader((3 * Math.max(1, unit)) as TimeDigits, array.path, options);
  const exact = (index: number) => (nulls?.[index] ? 0 : read(unit === 0 ? ticks[index] * 1000n : ticks[index]));
  if (!readsDates(options))
    return direct(
      nulls,
      Array.from(ticks, (_, index) => exact(index)),
    );
  const millis = wholeMillis(bytes, unit, options.timestamps === 'truncate');
  let fine: unknown[] | undefined;
  for (let i = 0; i < millis.length; i++) {
    if (!Number.isNaN(millis[i])) continue;
    const time = exact(i);
    if (typeof time !== 'number') fine ??= Array.from(millis);
    (fine ?? (millis as unknown as unknown[]))[i] = time;
  }
  return dates(nulls, fine ?? millis, need);
}

function days({ array, bytes, nulls }: Stored, need: Need, options: ValueOptions): Vector {
  const { field, path } = array;
  const stored = integers(bytes, field.unit === 0 ? 32 : 64, true);
  const factor = field.unit === 0 ? DAY : 1;
  if (options.timestamps === 'bigint') return computed(nulls, (i) => BigInt(stored[i]) * BigInt(factor) * 1_000_000n);
  const millis = new Float64Array(stored.length);
  for (let i = 0; i < millis.length; i++) if (!nulls?.[i]) millis[i] = dateMillis(stored[i] * factor, path);
  return dates(nulls, millis, need);
}

function intervals({ array: { field }, bytes, nulls }: Stored): Vector {
  const view = viewOf(bytes);
  const word = (at: number) => view.getInt32(at, true);
  return computed(nulls, (i) => {
    if (field.unit === 0) return { months: word(4 * i), days: 0, nanoseconds: 0n };
    if (field.unit === 1) return { months: 0, days: word(8 * i), nanoseconds: BigInt(word(8 * i + 4)) * 1_000_000n };
    return { months: word(16 * i), days: word(16 * i + 4), nanoseconds: view.getBigInt64(16 * i + 8, true) };
  });
}

/** For the types whose values all take the same bytes. They come out as Parquet's do. */
export function fixedVector(stored: Stored, need: Need, options: ReadingOptions): Vector {
  const { array, bytes, nulls } = stored;
  const { field } = array;
  switch (field.type) {
    case TypeId.Int:
      return field.bits === 64
        ? longs(stored, field.signed, options)
        : direct(nulls, integers(bytes, field.bits, field.signed));
    case TypeId.Float:
      if (field.unit === 0) return direct(nulls, Float32Array.from(typed(Uint16Array, bytes), half));
      return direct(nulls, field.unit === 1 ? typed(Float32Array, bytes) : typed(Float64Array, bytes));
    case TypeId.Decimal:
      return decimals(stored, options);
    case TypeId.Date:
      return days(stored, need, options);
    case TypeId.Timestamp:
      return timestamps(stored, need, options);
    case TypeId.Time:
      if (field.bits === 64) return longs(stored, true, options);
      return direct(
        nulls,
        typed(Int32Array, bytes).map((count) => (field.unit === 0 ? count * 1000 : count)),
      );
    case TypeId.Duration:
      return longs(stored, true, options);
    case TypeId.Interval:
      return intervals(stored);
    default: {
      const width = widthOf(field) as number;
      const own = (index: number) => new Uint8Array(bytes.subarray(index * width, (index + 1) * width));
      return computed(nulls, isUuid(field) ? (index) => uuidText(own(index)) : own);
    }
  }
}
