// Which file of a partitioned save each row goes to.

import { nanosOf } from '../../codec/fine-time.js';
import { compile } from '../../codec/generate.js';
import { objectLiteral, setField } from '../../codec/object-shape.js';
import { MillraceError } from '../../errors.js';
import { directoryName } from '../../io/hive-names.js';
import { describe, isRecord } from '../../schema/stored-values.js';
import type { FormatEnv } from '../format.js';
import { type PartitionType, type PartitionValue, textOfValue, typeOfValue } from './values.js';

type Row = Record<string, unknown>;

export interface Routing {
  readonly columns: readonly string[];
  /** Those of them that the files do without. */
  readonly dropped: readonly string[];
  /** The name of this task's file in each directory. Tasks that have the same one share a file. */
  readonly part: string;
}

/** Starts the counters by which tasks say what they have seen: see `seenCounter`. */
export const SEEN = 'partitionBy ';
/** Most file systems allow no longer name. */
const MAX_NAME_BYTES = 255;
const MAX_REMEMBERED = 1 << 15;
const MAX_SHAPES = 8;

/** For a type of value in the column at an index, for the empty string there, or for any field that is left. */
export function seenCounter(column: number | 'other', what: PartitionType | 'empty' | 'field'): string {
  return `${SEEN}${column} ${what}`;
}

/** A level of a tree whose paths are the values of the columns in turn. */
interface Branch {
  readonly path: string;
  readonly values: Map<unknown, Branch>;
  readonly times: Map<unknown, Branch>;
}

export interface Router {
  readonly columns: readonly string[];
  pathOf(row: unknown): string;
  /** For the values of the columns. */
  pathFor(values: readonly unknown[]): string;
  /** A row that has a path, as its file has it. */
  strip(row: unknown): unknown;
  /** Those of a row's fields that its file has. */
  keptOf(names: readonly string[]): string[];
}

export function router({ columns, dropped, part }: Routing, count: FormatEnv['count']): Router {
  const branch = (path: string): Branch => ({ path, values: new Map(), times: new Map() });
  let root = branch('');
  let remembered = 0;
  const grow = (parent: Branch, at: number, value: unknown): Branch => {
    const name = segmentOf(columns[at], value);
    if (value !== undefined) count(seenCounter(at, typeOfValue(value) as PartitionType), 1);
    if (value === '') count(seenCounter(at, 'empty'), 1);
    remembered++;
    return branch(`${parent.path}${name}/${at === columns.length - 1 ? part : ''}`);
  };

  function pathFor(values: readonly unknown[]): string {
    if (remembered > MAX_REMEMBERED) [root, remembered] = [branch(''), 0];
    let place = root;
    for (let at = 0; at < columns.length; at++) {
      const value = values[at];
      const isDate = value instanceof Date;
      const known = isDate ? place.times : place.values;
      const key = !isDate ? value : nanosOf(value) === 0 ? value.getTime() : textOfValue(value);
      let next = known.get(key);
      if (!next) {
        next = grow(place, at, value);
        known.set(key, next);
      }
      place = next;
    }
    return place.path;
  }

  // A field that a row lacks must not find a method of Object.
  const isInherited = columns.map((name) => name in Object.prototype);
  const values: unknown[] = [];
  function pathOf(row: unknown): string {
    if (!isRecord(row)) {
      const remedy = 'Map the rows first, as in .map(([key, value]) => ({ key, value })).';
      throw new MillraceError(
        'BAD_INPUT',
        `partitionBy needs rows that are objects, but one is ${describe(row)}. ${remedy}`,
      );
    }
    for (let at = 0; at < columns.length; at++) {
      values[at] = isInherited[at] && !Object.hasOwn(row, columns[at]) ? undefined : row[columns[at]];
    }
    return pathFor(values);
  }

  let isTold = false;
  function keptOf(names: readonly string[]): string[] {
    const kept = names.filter((name) => !dropped.includes(name));
    if (!isTold && kept.length > 0) count(seenCounter('other', 'field'), 1);
    isTold ||= kept.length > 0;
    return kept;
  }

  const strip = dropped.length > 0 ? (stripper(keptOf) as Router['strip']) : (row: unknown) => row;
  return { columns, pathOf, pathFor, strip, keptOf };
}

function segmentOf(column: string, value: unknown): string {
  const refusal = (code: 'BAD_INPUT' | 'LIMIT_EXCEEDED', reason: string) =>
    new MillraceError(code, `The field "${column}" of partitionBy holds ${describe(value)}, ${reason}`);
  if (!typeOfValue(value) || (typeof value === 'string' && /\p{Surrogate}/u.test(value))) {
    throw refusal('BAD_INPUT', 'which cannot name a directory. Use whole text, a number, a boolean, a date or null.');
  }
  const name = directoryName(column, textOfValue(value as PartitionValue));
  const bytes = new TextEncoder().encode(name).length;
  if (bytes <= MAX_NAME_BYTES) return name;
  const remedy = 'Partition by a shorter field, such as a prefix or a hash of it.';
  throw refusal(
    'LIMIT_EXCEEDED',
    `and its directory's name would take ${bytes} bytes, where ${MAX_NAME_BYTES} is the most. ${remedy}`,
  );
}

/** Copies rows without some fields. */
function stripper(keptOf: Router['keptOf']): (row: Row) => Row {
  const shapes: { readonly names: readonly string[]; copy(row: Row): Row }[] = [];
  return (row) => {
    for (const { names, copy } of shapes) if (hasExactly(row, names)) return copy(row);
    const names = Object.keys(row);
    const kept = keptOf(names);
    // A literal is several times as fast as adding fields one at a time.
    const literal = () => objectLiteral(kept, (at) => `row[${JSON.stringify(kept[at])}]`);
    const copy =
      shapes.length < MAX_SHAPES &&
      hasExactly(row, names) &&
      compile<(row: Row) => Row>(`return (row) => (${literal()})`, {}, 'strip');
    if (copy) shapes.push({ names, copy });
    const rest: Row = {};
    for (const name of kept) setField(rest, name, row[name]);
    return rest;
  };
}

function hasExactly(row: Row, names: readonly string[]): boolean {
  let at = 0;
  for (const name in row) if (name !== names[at++]) return false;
  return at === names.length;
}

/** `path` in the directory that the target has for it already, if that is spelt in another way. */
export function respelt(path: string, spellings: ReadonlyMap<string, string> | undefined): string {
  const directory = path.slice(0, path.lastIndexOf('/') + 1);
  return (spellings?.get(directory) ?? directory) + path.slice(directory.length);
}
