import { locateColumns, type Table } from './columns.js';
import { impliedOrder } from './dates.js';
import type { Head } from './head.js';
import { impliedMark, type NumberStyle } from './numbers.js';
import type { CsvReadOptions, DateOrder } from './options.js';

/** How one file writes the dataset's columns. It is plain data, and does not depend on what `infer` finds. */
export interface FileStyle
  extends Pick<Head, 'dialect' | 'at' | 'shift' | 'title' | 'doubt' | 'backslashes' | 'nullMarks'> {
  /** The fewest fields a record may have. Any more must be empty. */
  readonly columnCount: number;
  /** The header, if a row that repeats it is not data. */
  readonly headerBytes: Int8Array | undefined;
  readonly numbers: NumberStyle;
  /** For each of the table's columns: where it is, and the order of its dates if that is known. */
  readonly positions: readonly number[];
  readonly orders: readonly (DateOrder | undefined)[];
}

/** Refuses a header that does not fit the table. */
export function styleOf(head: Head, table: Table, options: CsvReadOptions, file: string): FileStyle {
  const { names, rows, lines: _, ...start } = head;
  const { dialect } = head;
  const { schema = {} } = options;
  const positions = locateColumns(names, table, options, file, head);
  const valuesAt = (position: number) => rows.map((row) => row[position]?.trim() ?? '');
  const declared = table.columns.map(({ name }) => (Object.hasOwn(schema, name) ? schema[name] : undefined));

  // Inferred columns count whatever their type turns out to be, so that inferring and reading see the same mark.
  const numeric = positions.filter((_, index) => {
    const type = declared[index];
    return type ? type === 'number' || type === 'bigint' : options.infer && dialect.delimiter !== ',';
  });
  const mark = options.decimal ?? majority(numeric.flatMap(valuesAt).filter(hasMark), impliedMark);
  const numbers = { mark, pointByDefault: dialect.delimiter !== ';' };
  // An inferred date has its year first.
  const orders = positions.map((position, index) =>
    declared[index] === 'date' ? (options.dateOrder ?? majority(valuesAt(position), impliedOrder)) : undefined,
  );
  const headerBytes = names.length > 1 && options.repeatedHeader !== 'keep' ? head.headerBytes : undefined;
  return { ...start, columnCount: names.length, headerBytes, numbers, positions, orders };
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
