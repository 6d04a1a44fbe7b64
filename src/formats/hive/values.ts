// The values of partition columns, to and from the text in a directory's name.

import type { PartitionColumn } from '../../io/bytes.js';
import { isoText } from '../text/iso-date.js';

export type PartitionType = PartitionColumn['type'];
export type PartitionValue = string | number | bigint | boolean | Date | null;

const INTEGER = /^(0|-?[1-9]\d*)$/;
/** `1.10` and `007` are codes, which a number would change. */
const FRACTION = /^-?(0|[1-9]\d*)\.(0|\d*[1-9])$/;
const NUMBER = /^([+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|-?Infinity|NaN)$/i;
const TIME =
  /^((?:\d{4}|[+-]\d{6})-\d\d-\d\d)(?:[ T](\d\d:\d\d:\d\d)(?:\.(\d{1,3})0*)?(?:Z|([+-]\d\d)(?::?(\d\d))?)?)?$/;

/** Undefined if the text is no value of the type. A time with no zone is UTC. */
export function parseValue(text: string | null, type: PartitionType): PartitionValue | undefined {
  if (text === null || type === 'string') return text;
  if (text === '') return type === 'null' ? undefined : null;
  if (type === 'number') return NUMBER.test(text) ? Number(text) : undefined;
  if (type === 'bigint') return /^[+-]?\d+$/.test(text) ? BigInt(text) : undefined;
  if (type === 'boolean') return /^(true|false)$/i.test(text) ? text.length === 4 : undefined;
  const [, day, time = '00:00:00', fraction = '', hours = '+00', minutes = '00'] =
    (type === 'date' && TIME.exec(text)) || [];
  const date = new Date(`${day}T${time}.${fraction.padEnd(3, '0')}${hours}:${minutes}`);
  // Date rolls 30 February over into March.
  return !Number.isNaN(date.getTime()) && new Date(day).toJSON()?.startsWith(day) ? date : undefined;
}

/** The narrowest type that changes none of the texts. */
export function inferType(all: Iterable<string | null>): PartitionType {
  const texts = [...all].filter((text) => text !== null);
  const isNumber = (text: string) =>
    INTEGER.test(text)
      ? Number.isSafeInteger(Number(text))
      : FRACTION.test(text) && String(Number(text)) === text.replace(/\.0$/, '');
  if (texts.length === 0) return 'null';
  if (texts.every(isNumber)) return 'number';
  if (texts.every((text) => INTEGER.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text))) return 'bigint';
  if (texts.every((text) => text === 'true' || text === 'false')) return 'boolean';
  return texts.every((text) => parseValue(text, 'date')) ? 'date' : 'string';
}

/** Undefined for a value that cannot name a directory. */
export function typeOfValue(value: unknown): PartitionType | undefined {
  if (value === null || value === undefined) return 'null';
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? undefined : 'date';
  const type = typeof value;
  return type === 'string' || type === 'number' || type === 'bigint' || type === 'boolean' ? type : undefined;
}

/** Midnight in UTC is spelt as a day, and any other time as Spark and DuckDB spell it. */
export function textOfValue(value: PartitionValue | undefined): string | null {
  if (value === null || value === undefined) return null;
  if (!(value instanceof Date)) return String(value);
  return isoText(value)
    .replace(/(T00:00:00)?\.000Z$|Z$/, '')
    .replace('T', ' ');
}

/** The type of each column that files' directories name: the declared one where all agree with it, or else inferred. */
export function columnTypes(
  files: readonly {
    readonly texts: ReadonlyMap<string, string | null>;
    readonly declared?: readonly PartitionColumn[];
  }[],
): Map<string, PartitionType> {
  const seen = new Map<string, { texts: Set<string | null>; declared: Set<PartitionType> }>();
  for (const { texts, declared } of files) {
    for (const [name, text] of texts) {
      const column = seen.get(name) ?? { texts: new Set(), declared: new Set() };
      seen.set(name, column);
      column.texts.add(text);
      const type = declared?.find((each) => each.name === name)?.type ?? 'null';
      if (type !== 'null') column.declared.add(type);
    }
  }
  return new Map(
    Array.from(seen, ([name, { texts, declared }]) => {
      const [type] = declared;
      const holds = declared.size === 1 && [...texts].every((text) => parseValue(text, type) !== undefined);
      return [name, holds ? type : inferType(texts)];
    }),
  );
}
