import { MillraceError } from '../../errors.js';
import { quoted } from '../text/bad-rows.js';
import type { ColumnType, CsvReadOptions } from './options.js';

/** A field of the rows that a dataset gives. */
export interface Column {
  readonly name: string;
  readonly type: ColumnType;
}

/** The columns of a dataset, settled once from its first file. */
export interface Table {
  readonly columns: readonly Column[];
  readonly firstFile: string;
  /** The columns whose types `infer` has yet to find, since no job has needed them. */
  readonly untyped: readonly string[];
}

/** A name with case, spaces, `_` and `-` set aside. */
export function looseName(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s_-]+/g, '');
}

/** The columns that the options ask for by name. */
export function namedColumns({ schema = {}, columns = [] }: CsvReadOptions): string[] {
  return [...new Set([...columns, ...Object.keys(schema)])];
}

/** Spark's name for a column that has none. */
export function positionalName(index: number): string {
  return `_c${index}`;
}

/** The dataset's columns. One that the options name takes their spelling. */
export function settleTable(header: readonly string[], options: CsvReadOptions, firstFile: string): Table {
  const { schema = {} } = options;
  const named = namedColumns(options);
  const positions = findColumns(header, named, firstFile);
  const spelled = new Map(positions.map((position, index) => [position, named[index]]));
  const names = options.columns ?? header.map((name, position) => spelled.get(position) ?? name);
  const columns = names.map((name) => ({ name, type: Object.hasOwn(schema, name) ? schema[name] : 'string' }));
  return { columns, firstFile, untyped: options.infer ? names.filter((name) => !Object.hasOwn(schema, name)) : [] };
}

/** Where each of the dataset's columns is in one file. */
export function locateColumns(
  header: readonly string[],
  table: Table,
  options: CsvReadOptions,
  file: string,
): number[] {
  const names = table.columns.map(({ name }) => name);
  const positions = findColumns(header, names, file);
  const taken = new Set(positions);
  const extra = options.columns ? undefined : header.find((_, position) => !taken.has(position));
  if (extra !== undefined) {
    const message = `${file} has a column ${quoted(extra)} that ${table.firstFile} lacks. Choose the ones to read with \`columns\`.`;
    throw new MillraceError('BAD_INPUT', message, { file });
  }
  return positions;
}

/** A name finds its exact spelling if the header has it, and otherwise a loose one. */
function findColumns(header: readonly string[], names: readonly string[], file: string): number[] {
  const exact = positionsBy(header, (name) => name);
  let loose: Map<string, number[]> | undefined;
  const owners = new Map<number, string>();
  return names.map((name) => {
    if (!exact.has(name)) loose ??= positionsBy(header, looseName);
    const found = exact.get(name) ?? loose?.get(looseName(name));
    if (!found) {
      const shown = header.slice(0, 30).map(quoted).join(', ') + (header.length > 30 ? ', …' : '');
      const message =
        `${file} has no column ${quoted(name)}. Its columns are ${shown}. ` +
        'If that is not its header, set `header`, `delimiter` or `skipRows`.';
      throw new MillraceError('BAD_INPUT', message, { file });
    }
    if (found.length > 1) {
      const message =
        `${file} repeats the name ${quoted(name)} in its header, in columns ${found.map((at) => at + 1).join(' and ')}. ` +
        'Name them yourself with { header: [...], skipRows: 1 }, or leave them out with `columns`.';
      throw new MillraceError('AMBIGUOUS_INPUT', message, { file });
    }
    const owner = owners.get(found[0]);
    if (owner !== undefined) {
      const message = `${quoted(owner)} and ${quoted(name)} both name the column ${quoted(header[found[0]])} of ${file}. Spell it one way in \`schema\` and \`columns\`.`;
      throw new MillraceError('AMBIGUOUS_INPUT', message, { file });
    }
    owners.set(found[0], name);
    return found[0];
  });
}

function positionsBy(header: readonly string[], key: (name: string) => string): Map<string, number[]> {
  const positions = new Map<string, number[]>();
  for (const [position, name] of header.entries()) {
    const same = positions.get(key(name));
    if (same) same.push(position);
    else positions.set(key(name), [position]);
  }
  return positions;
}
