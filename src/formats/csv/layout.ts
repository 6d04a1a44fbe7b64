import { fieldNeed, type Need } from '../../schema/need.js';
import { Problem } from '../text/bad-rows.js';
import { type Column, locateColumns, type Table } from './columns.js';
import { impliedOrder, parseDate } from './dates.js';
import type { Head } from './head.js';
import { impliedMark, type NumberStyle, parseBigint, parseNumber } from './numbers.js';
import type { ColumnType, CsvReadOptions, DateOrder, Dialect } from './options.js';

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
export interface Layout {
  readonly dialect: Dialect;
  /** Those that are needed or have a declared type, in the order of a row's properties. */
  readonly fields: readonly Field[];
  /** The fewest fields a record may have. Any more must be empty. */
  readonly columnCount: number;
  readonly numbers: NumberStyle;
  readonly nullValues: ReadonlySet<string>;
  /** The header, if a row that repeats it is not data. */
  readonly headerBytes: Int8Array | undefined;
}

const NOT_A_BOOLEAN = new Problem('is not true or false. If it stands for a missing value, list it in `nullValues`.');

export function layOut(head: Head, table: Table, options: CsvReadOptions, file: string, need: Need): Layout {
  const positions = locateColumns(head.names, table, options, file);
  const valuesAt = (position: number) => head.rows.map((row) => row[position]?.trim() ?? '');
  const nullValues = new Set(options.nullValues);
  const isDeclared = (name: string) => Object.hasOwn(options.schema ?? {}, name);

  // Inferred columns count whatever their type turns out to be, so that inferring and reading see the same mark.
  const { delimiter } = head.dialect;
  const numeric = table.columns.flatMap(({ name, type }, index) => {
    const counts = isDeclared(name) ? type === 'number' || type === 'bigint' : options.infer && delimiter !== 44;
    return counts ? [positions[index]] : [];
  });
  const mark = options.decimal ?? majority(numeric.flatMap(valuesAt).filter(hasMark), impliedMark);
  const numbers: NumberStyle = { mark, pointByDefault: delimiter !== 59 };

  const parser = (type: ColumnType, order: DateOrder | undefined): ((text: string) => unknown) => {
    if (type === 'number') return (text) => parseNumber(text, numbers);
    if (type === 'bigint') return (text) => parseBigint(text, numbers);
    if (type === 'boolean') return parseBoolean;
    const style = { order, shortYears: options.dateOrder !== undefined };
    return (text) => parseDate(text, style);
  };
  const fields = table.columns.flatMap(({ name, type }, index): Field[] => {
    const declared = isDeclared(name);
    const field = { name, type, position: positions[index], declared, need: fieldNeed(need, name), order: undefined };
    // An inferred type needs no check, as every value was seen to have it.
    if (field.need === 'none' && (type === 'string' || !declared)) return [];
    if (type === 'string') return [{ ...field, convert: (text) => text }];
    const order = type === 'date' ? (options.dateOrder ?? majority(valuesAt(field.position), impliedOrder)) : undefined;
    const parse = parser(type, order);
    const convert = (text: string) => {
      const value = text.trim();
      return value === '' || (nullValues.size > 0 && nullValues.has(value)) ? null : parse(value);
    };
    return [{ ...field, order, convert }];
  });

  const { dialect, names } = head;
  const headerBytes = names.length > 1 && options.repeatedHeader !== 'keep' ? head.headerBytes : undefined;
  return { dialect, fields, columnCount: names.length, numbers, nullValues, headerBytes };
}

function hasMark(text: string): boolean {
  return text.includes('.') || text.includes(',');
}

/** What most of the first few telling values imply, so that one bad value does not decide for the file. */
function majority<T>(values: readonly string[], implies: (text: string) => T | undefined): T | undefined {
  const votes: T[] = [];
  for (const value of values) {
    const vote = implies(value);
    if (vote !== undefined && votes.push(vote) === 15) break;
  }
  const others = votes.filter((vote) => vote !== votes[0]);
  return others.length * 2 > votes.length ? others[0] : votes[0];
}

function parseBoolean(text: string): boolean | Problem {
  if (text === 'true' || text === 'false') return text === 'true';
  return /^(?:true|t|yes|y|1)$/i.test(text) || (/^(?:false|f|no|n|0)$/i.test(text) ? false : NOT_A_BOOLEAN);
}
