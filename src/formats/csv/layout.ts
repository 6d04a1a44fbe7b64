import { fieldNeed, type Need } from '../../schema/need.js';
import { parseBoolean } from './booleans.js';
import type { Column, Table } from './columns.js';
import { parseDate } from './dates.js';
import { parseBigint, parseNumber } from './numbers.js';
import type { ColumnType, CsvReadOptions, DateOrder } from './options.js';
import type { FileStyle } from './style.js';

/** A column of the dataset in one file. */
export interface Field extends Column {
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
}

export function layOut(style: FileStyle, table: Table, options: CsvReadOptions, need: Need): Layout {
  const { numbers, positions, orders } = style;
  const nullValues = new Set(options.nullValues);
  const parser = (type: ColumnType, order: DateOrder | undefined): ((text: string) => unknown) => {
    if (type === 'number') return (text) => parseNumber(text, numbers);
    if (type === 'bigint') return (text) => parseBigint(text, numbers);
    if (type === 'boolean') return parseBoolean;
    const dates = { order, shortYears: options.dateOrder !== undefined };
    return (text) => parseDate(text, dates);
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
    const parse = parser(type, field.order);
    const convert = (text: string) => {
      const value = text.trim();
      return value === '' || (nullValues.size > 0 && nullValues.has(value)) ? null : parse(value);
    };
    return [{ ...field, convert }];
  });
  return { ...style, fields, nullValues };
}
