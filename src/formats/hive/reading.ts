// Reads files through their format's reader, and gives their rows the fields that come from their paths.

import { compile } from '../../codec/generate.js';
import { objectLiteral, setField } from '../../codec/object-shape.js';
import type { Column, ColumnBatch, ColumnChunk } from '../../columns/column.js';
import { MillraceError } from '../../errors.js';
import { type Demand, EVERYTHING } from '../../schema/demand.js';
import { dateForm, fieldNeed, type Need, parts } from '../../schema/need.js';
import { describe, isRecord } from '../../schema/stored-values.js';
import { warnThrough } from '../../warning-codes.js';
import type { Chunk, FormatEnv, Reader } from '../format.js';
import type { PartitionType, PartitionValue } from './values.js';

type Row = Record<string, unknown>;

export interface PathField {
  readonly name: string;
  readonly type: PartitionType;
  /** Whether a row may have a field of this name, and then keeps it. */
  readonly yields?: boolean;
}

/** A partition of a dataset whose rows get fields from their paths. */
export interface PathSplit {
  /** Each is one of the reader's own splits, of one file. */
  readonly parts: readonly { readonly split: unknown; readonly values: readonly PartitionValue[] }[];
  readonly fields: readonly PathField[];
  /** All the fields of a row, if every row has the same. */
  readonly order: readonly string[] | undefined;
  /** The option that the user gave for them. Without one, rows that are no objects are left alone. */
  readonly askedBy: string | undefined;
}

/** A reader of `PathSplit`s. */
export function withPaths(reader: Reader): Pick<Reader, 'read' | 'readColumns'> {
  return {
    read: (split, env, demand = EVERYTHING) => readWithPaths(reader, split as PathSplit, env, demand),
    readColumns: (split, env) => readColumnsWithPaths(reader, split as PathSplit, env),
  };
}

async function* readWithPaths(reader: Reader, split: PathSplit, env: FormatEnv, demand: Demand): AsyncGenerator<Chunk> {
  const own = new Set(split.fields.map(({ name }) => name));
  const inner: Demand = {
    need: needWithout(demand.need, new Set(split.fields.flatMap(({ name, yields }) => (yields ? [] : name)))),
    comparisons: demand.comparisons?.filter(({ field }) => !own.has(field)),
  };
  const isNeeded = [...own].some((name) => fieldNeed(demand.need, name) !== 'none');
  // Where `columns` names none of the files' own, the reader gives one all the same.
  const hidesAll = split.order?.every((name) => own.has(name));
  const completer = isNeeded || hidesAll ? completing(split, demand.need, env) : undefined;
  for (const { split: part, values } of split.parts) {
    const through = completer?.(values);
    for await (const chunk of reader.read(part, env, inner)) {
      if (!through) yield chunk;
      else if ('scan' in chunk) yield { scan: (emit) => chunk.scan(through(emit)) };
      else yield chunk.map(through((row) => row));
    }
  }
}

function readColumnsWithPaths(
  reader: Reader,
  split: PathSplit,
  env: FormatEnv,
): AsyncIterable<ColumnChunk> | undefined {
  const sources = split.parts.map((part) => reader.readColumns?.(part.split, env));
  const isWide = (value: PartitionValue) => typeof value === 'bigint' && BigInt.asIntN(64, value) !== value;
  if (sources.includes(undefined) || split.parts.some(({ values }) => values.some(isWide))) return undefined;
  const completer = completing(split, 'all', env);
  return (async function* () {
    for (const [at, { values }] of split.parts.entries()) {
      for await (const chunk of sources[at] as AsyncIterable<ColumnChunk>) {
        yield Array.isArray(chunk) ? chunk.map(completer(values)((row) => row)) : withConstants(chunk, split, values);
      }
    }
  })();
}

/** What a reader must build of rows that get the fields `added` afterwards. */
export function needWithout(need: Need, added: ReadonlySet<string>): Need {
  return typeof need === 'object'
    ? parts(
        [...need.fields].filter(([name]) => !added.has(name)),
        need.items,
      )
    : need;
}

/** For one file's values, and a consumer of whole rows: a consumer of the reader's rows. */
type Completer = (values: readonly PartitionValue[]) => <T>(emit: (row: unknown) => T) => (row: unknown) => T;

const plain = (value: unknown): unknown => (value instanceof Date ? value.getTime() : value);

function completing({ fields, order, askedBy }: PathSplit, need: Need, env: FormatEnv): Completer {
  const places = new Map(fields.map(({ name }, at) => [name, at]));
  const names = (order ?? [...places.keys()]).filter((name) => fieldNeed(need, name) !== 'none');
  const source = (name: string): string => {
    const at = places.get(name);
    if (at === undefined) return `row[${JSON.stringify(name)}]`;
    if (fields[at].type !== 'date') return `v${at}`;
    // Each row has a date of its own, since a callback may change it.
    return dateForm(fieldNeed(need, name)) === 'number' ? `v${at}` : `v${at} === null ? null : new Date(v${at})`;
  };
  // With the row as one literal, V8 can inline it all into the reader's loop.
  const fast =
    order &&
    compile<(...values: unknown[]) => ReturnType<Completer>>(
      `return (${fields.map((_, at) => `v${at}`)}) => (emit) => (row) => emit(${objectLiteral(names, (at) => source(names[at]))})`,
      {},
      'paths',
    );
  if (fast) return (values) => fast(...values.map(plain));

  const indexes = names.map((name) => places.get(name));
  const told = new Set<string>();
  const tell = (name: string) => {
    told.add(name);
    const message = `Some rows have a field "${name}" of their own, which differs from their directory's. They keep it, but filters skip directories by their names. Pass { hive: false } for the rows' values alone, or { hive: true } for the directories'.`;
    warnThrough(env, 'DOUBTFUL_INPUT', `own ${name}`, message);
  };
  return (values) => (emit) => (given) => {
    if (!isRecord(given)) {
      if (!askedBy) return emit(given);
      throw new MillraceError('BAD_INPUT', `${askedBy} needs rows that are objects, but one is ${describe(given)}.`);
    }
    const row: Row = order ? {} : given;
    for (let k = 0; k < names.length; k++) {
      const at = indexes[k];
      if (at !== undefined && fields[at].yields && Object.hasOwn(given, names[k]) && given[names[k]] !== undefined) {
        if (!told.has(names[k]) && plain(given[names[k]]) !== plain(values[at])) tell(names[k]);
        continue;
      }
      const value = at === undefined ? given[names[k]] : values[at];
      setField(row, names[k], at !== undefined && value instanceof Date ? new Date(value) : value);
    }
    return emit(row);
  };
}

function withConstants(
  batch: ColumnBatch,
  { fields, order }: PathSplit,
  values: readonly PartitionValue[],
): ColumnBatch {
  const columns = new Map(batch.names.map((name, at) => [name, batch.columns[at]]));
  for (const [at, { name, type }] of fields.entries()) columns.set(name, constant(type, values[at], batch.rows));
  const names = order ?? [...columns.keys()];
  return { rows: batch.rows, names, columns: names.map((name) => columns.get(name) as Column) };
}

function constant(type: PartitionType, value: PartitionValue, rows: number): Column {
  const nulls = value === null ? new Uint8Array(rows).fill(1) : undefined;
  if (type === 'number' || type === 'date') return { type, nulls, values: new Float64Array(rows).fill(Number(value)) };
  if (type === 'bigint') return { type, nulls, values: new BigInt64Array(rows).fill((value ?? 0n) as bigint) };
  if (type === 'boolean') return { type, nulls, values: new Uint8Array(rows).fill(Number(value)) };
  const bytes = new TextEncoder().encode((value ?? '') as string);
  return { type: 'string', nulls, bytes, offsets: Int32Array.of(0, bytes.length), codes: new Int32Array(rows) };
}
