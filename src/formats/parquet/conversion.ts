import { parseFloat16 } from 'hyparquet/src/convert.js';
import { dateOf } from '../../codec/fine-time.js';
import {
  DAY,
  dateMillis,
  decimalReader,
  exactNumber,
  type ReadingOptions,
  readsDates,
  signedInteger,
  timestampReader,
  uuidText,
  viewOfTime,
} from '../../schema/logical-values.js';
import { type Recipe, recipeOf } from './kernel-values.js';
import type { Leaf } from './schema.js';

/** From a stored value to a row's value. A step that is missing changes nothing. */
export interface Conversion {
  /** Runs once for each dictionary entry. */
  readonly convert?: (stored: never) => unknown;
  /** Runs for each row, so that no two rows share something mutable. */
  readonly create?: (converted: never) => unknown;
  /** How the kernel does the work of `convert`, if it can. */
  readonly recipe?: Recipe;
}

export const JULIAN_1970 = 2_440_588n;
export const NANOS_A_DAY = 86_400_000_000_000n;

/** The old timestamps of Spark and Impala: a Julian day above 64 bits of nanoseconds. */
export function int96Nanos(stored: bigint): bigint {
  return ((stored >> 64n) - JULIAN_1970) * NANOS_A_DAY + BigInt.asUintN(64, stored);
}

export function unscaled(stored: number | bigint | Uint8Array): number | bigint {
  return typeof stored === 'object' ? signedInteger(stored) : stored;
}

/** Every `create`, by the name that generated code calls it. */
export const CREATORS = {
  date: dateOf,
  view: viewOfTime,
  bytes: (bytes: Uint8Array) => new Uint8Array(bytes),
};

export function conversionOf(leaf: Leaf, options: ReadingOptions): Conversion {
  return { ...plainConversion(leaf, options), recipe: recipeOf(leaf, options) };
}

function plainConversion({ type, meaning, path, dates = 'date' }: Leaf, options: ReadingOptions): Conversion {
  const toDate = dates === 'number' ? undefined : CREATORS[dates];
  const asNumber = options.int64 === 'number';
  switch (meaning.kind) {
    case 'string':
      return {};
    case 'uuid':
      return { convert: uuidText };
    case 'float16':
      return { convert: parseFloat16 };
    case 'decimal': {
      const read = decimalReader(meaning.scale, options);
      return { convert: (stored) => read(unscaled(stored)) };
    }
    case 'date':
      if (options.timestamps === 'bigint') return { convert: (days: number) => BigInt(days) * NANOS_A_DAY };
      return { convert: (days: number) => dateMillis(days * DAY, path), create: toDate };
    case 'timestamp': {
      const read = timestampReader(meaning.digits, path, options);
      const convert = type === 'INT96' ? (stored: bigint) => read(int96Nanos(stored)) : read;
      if (readsDates(options) && !toDate) return { convert: (stored: bigint) => Number(convert(stored)) };
      return { convert, create: readsDates(options) ? toDate : undefined };
    }
    case 'unsigned':
      if (type === 'INT32') return { convert: (stored: number) => stored >>> 0 };
      if (asNumber) return { convert: (stored: bigint) => exactNumber(BigInt.asUintN(64, stored), path) };
      return { convert: (stored: bigint) => BigInt.asUintN(64, stored) };
    default:
      if (type.endsWith('BYTE_ARRAY')) return { create: CREATORS.bytes };
      return type === 'INT64' && asNumber ? { convert: (stored: bigint) => exactNumber(stored, path) } : {};
  }
}
