import { MillraceError } from '../../errors.js';
import { quoted } from '../text/bad-rows.js';
import type { ColumnType, CsvReadOptions } from './options.js';

/** The options that say which columns a dataset has. */
export type NamingOptions = Pick<CsvReadOptions, 'schema' | 'columns' | 'infer' | 'missing'>;

/** Where a file has a column that it lacks. */
export const ABSENT = -1;

/** What to try when a header does not fit, in a file's own terms. */
export interface HeaderAdvice {
  /** The cause and the remedy, if the header is known to be doubtful. */
  readonly doubt?: string;
  /** How many lines there are up to the first row. */
  readonly lines?: number;
}

/** A field of the rows that a dataset gives. */
export interface Column {
  readonly name: string;
  readonly type: ColumnType;
  /** Why `infer` left it as text, if that may surprise. */
  readonly doubt?: string;
}

/** The columns of a dataset, settled once from its first file. */
export interface Table {
  readonly columns: readonly Column[];
  readonly firstFile: string;
  /** The columns whose types `infer` has yet to find, since no job has needed them. */
  readonly untyped: readonly string[];
}

const FILL = "pass { missing: 'null' }.";
const NOT_THE_HEADER = 'If that is not its header, set `header`, `delimiter` or `skipRows`.';
const NO_HEADERS = 'It shares no name with the first file. If the files have no header, pass { header: false }.';

/** A name with case, spaces, `_` and `-` set aside. */
export function looseName(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s_-]+/g, '');
}

/** The columns that the options ask for by name. */
export function namedColumns({ schema = {}, columns = [] }: NamingOptions): string[] {
  return [...new Set([...columns, ...Object.keys(schema)])];
}

/** Spark's name for a column that has none. */
export function positionalName(index: number): string {
  return `_c${index}`;
}

/** The dataset's columns. One that the options name takes their spelling. */
export function settleTable(
  header: readonly string[],
  options: NamingOptions,
  firstFile: string,
  advice: HeaderAdvice = {},
): Table {
  const { schema = {} } = options;
  const named = namedColumns(options);
  const positions = findColumns(header, named, firstFile, advice);
  if (positions.includes(ABSENT)) {
    const others = options.missing === 'null' ? '' : ` If only later files have it, ${FILL}`;
    throw noColumn(header, named[positions.indexOf(ABSENT)], firstFile, advice.doubt ?? NOT_THE_HEADER + others);
  }
  const spelled = new Map(positions.map((position, index) => [position, named[index]]));
  const names = options.columns ?? header.map((name, position) => spelled.get(position) ?? name);
  const columns = names.map((name) => ({ name, type: Object.hasOwn(schema, name) ? schema[name] : 'string' }));
  return { columns, firstFile, untyped: options.infer ? names.filter((name) => !Object.hasOwn(schema, name)) : [] };
}

/** The names of `known`, and then those that only `header` has. It gives the columns of all files, for `missing: 'null'`. */
export function joinHeaders(known: readonly string[], header: readonly string[]): string[] {
  const [before, own] = [new Set(known), new Set(header)];
  const respelled = new Set(known.filter((name) => !own.has(name)).map(looseName));
  return [...known, ...header.filter((name) => !before.has(name) && !respelled.has(looseName(name)))];
}

/** Where each of the dataset's columns is in one file. With `missing: 'null'`, some may be `ABSENT`. */
export function locateColumns(
  header: readonly string[],
  table: Table,
  options: NamingOptions,
  file: string,
  advice: HeaderAdvice = {},
): number[] {
  const names = table.columns.map(({ name }) => name);
  const positions = findColumns(header, names, file, advice);
  const lacked = positions.indexOf(ABSENT);
  const unrelated = positions.every((position) => position === ABSENT);
  if (lacked >= 0 && options.missing !== 'null') {
    const remedy = unrelated && !options.columns ? NO_HEADERS : `To read it as null there, ${FILL}`;
    throw noColumn(header, names[lacked], file, advice.doubt ?? remedy);
  }
  const taken = new Set(positions);
  const extra = options.columns ? undefined : header.find((_, position) => !taken.has(position));
  if (extra !== undefined) {
    const remedy = `To read it as null where it is lacking, ${FILL} Or choose the ones to read with \`columns\`.`;
    const message = `${file} has a column ${quoted(extra)} that ${table.firstFile} lacks. ${advice.doubt ?? remedy}`;
    throw new MillraceError('BAD_INPUT', message, { file });
  }
  return positions;
}

function noColumn(header: readonly string[], name: string, file: string, remedy: string): MillraceError {
  const shown = header.slice(0, 30).map(quoted).join(', ') + (header.length > 30 ? ', …' : '');
  const message = `${file} has no column ${quoted(name)}. Its columns are ${shown}. ${remedy}`;
  return new MillraceError('BAD_INPUT', message, { file });
}

/** A name finds its exact spelling if the header has it, and otherwise a loose one. */
function findColumns(
  header: readonly string[],
  names: readonly string[],
  file: string,
  { doubt, lines = 1 }: HeaderAdvice,
): number[] {
  const exact = positionsBy(header, (name) => name);
  let loose: Map<string, number[]> | undefined;
  const owners = new Map<number, string>();
  return names.map((name) => {
    if (!exact.has(name)) loose ??= positionsBy(header, looseName);
    const found = exact.get(name) ?? loose?.get(looseName(name));
    if (!found) return ABSENT;
    if (found.length > 1) {
      const message =
        `${file} repeats the name ${quoted(name)} in its header, in columns ${found.map((at) => at + 1).join(' and ')}. ` +
        (doubt ?? `Name them yourself with { header: [...], skipRows: ${lines} }, or leave them out with \`columns\`.`);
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
