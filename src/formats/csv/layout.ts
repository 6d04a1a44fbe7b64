import { fieldNeed, type Need } from '../../schema/need.js';
import { parseBoolean } from './booleans.js';
import type { Column, Table } from './columns.js';
import { isFinerThanDate, parseDate } from './dates.js';
import { parseBigint, parseNumber } from './numbers.js';
import type { CsvReadOptions, DateOrder } from './options.js';
import type { FileStyle } from './style.js';
import { type FromLocal, fromLocalIn } from './time-zone.js';

/** A column of the dataset in one file. */
export interface Field extends Column {
  /** `ABSENT` if the file lacks it. */
  readonly position: number;
  /** Whether `schema` gives its type. */
  readonly declared: boolean;
  /** 'none' for a field whose type is only checked. */
  readonly need: Need;
  /** For a date, if it is known. */
  readonly order: DateOrder | undefined;
  /** The value of a field's text, or a `Problem`. A date is its milliseconds. */
  convert(text: string): unknown;
}

/** How the records of one file become rows. */
export interface Layout extends FileStyle {
  /** Those that are needed or have a declared type, in the order of a row's properties. */
  readonly fields: readonly Field[];
  readonly nullValues: ReadonlySet<string>;
  /** What is null in a text column too, unless it is quoted. */
  readonly nullTexts: readonly string[];
  readonly fromLocal: FromLocal | undefined;
  /** Whether the user knows that digits below the millisecond are dropped. */
  readonly truncates: boolean;
  /** Otherwise, this gathers one such time for each needed column. */
  readonly truncated: Map<string, string>;
}

export function layOut(style: FileStyle, table: Table, options: CsvReadOptions, need: Need): Layout {
  const { numbers, positions, orders } = style;
  const nullValues = new Set([...(options.nullValues ?? []), ...style.nullMarks]);
  const nullTexts = [...(options.nullStrings ? (options.nullValues ?? ['']) : []), ...style.nullMarks];
  const fromLocal = options.timeZone === undefined ? undefined : fromLocalIn(options.timeZone);
  const truncates = options.timestamps === 'truncate';
  const truncated = new Map<string, string>();
  const parser = ({ name, type, order, need }: Omit<Field, 'convert'>): ((text: string) => unknown) => {
    if (type === 'number') return (text) => parseNumber(text, numbers);
    if (type === 'bigint') return (text) => parseBigint(text, numbers);
    if (type === 'boolean') return parseBoolean;
    const dates = { order, shortYears: options.dateOrder !== undefined, fromLocal };
    if (truncates || need === 'none') return (text) => parseDate(text, dates);
    return (text) => {
      const time = parseDate(text, dates);
      if (typeof time === 'number' && !truncated.has(name) && isFinerThanDate(text)) truncated.set(name, text);
      return time;
    };
  };
  const fields = table.columns.flatMap(({ name, type }, index): Field[] => {
    const declared = Object.hasOwn(options.schema ?? {}, name);
    const field = {
      name,
      type,
      position: positions[index],
      declared,
      need: fieldNeed(need, name),
      order: orders[index],
    };
    // An inferred type needs no check, as every value was seen to have it.
    if (field.need === 'none' && (type === 'string' || !declared)) return [];
    if (type === 'string') return [{ ...field, convert: (text) => text }];
    const parse = parser(field);
    const convert = (text: string) => {
      const value = text.trim();
      return value === '' || (nullValues.size > 0 && nullValues.has(value)) ? null : parse(value);
    };
    return [{ ...field, convert }];
  });
  return { ...style, fields, nullValues, nullTexts, fromLocal, truncates, truncated };
}
