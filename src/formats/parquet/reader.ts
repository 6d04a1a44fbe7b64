import { canGenerate } from '../../codec/generate.js';
import type { ColumnChunk } from '../../columns/column.js';
import { ByteWindow } from '../../io/byte-window.js';
import type { ByteSource, FileRef } from '../../io/bytes.js';
import { damaged } from '../../io/damage.js';
import { overLimit, readLimit } from '../../io/read-limit.js';
import { type Demand, EVERYTHING } from '../../schema/demand.js';
import type { ValueType } from '../../schema/row-schema.js';
import type { Chunk, FormatEnv, PlanEnv, Reader } from '../format.js';
import { Arena } from './arena.js';
import { columnMaker, columnTypes } from './column-batches.js';
import { columnTests } from './comparisons.js';
import { valueTypeOf } from './conversion.js';
import { chunkOf, type RowGroup, readFooter } from './footer.js';
import { neededColumns } from './needed-columns.js';
import type { ParquetReadOptions } from './options.js';
import { type Batch, GroupReader } from './row-group.js';
import { rowMaker } from './row-scanner.js';
import type { Column } from './schema.js';
import { type Selection, select } from './selection.js';

/** Some row groups of a file, or with no selection, all of a file that can only be downloaded. */
interface Piece {
  readonly file: FileRef;
  readonly selection?: Selection;
}

interface Split {
  readonly pieces: readonly Piece[];
  readonly options: ParquetReadOptions;
}

/** The smallest thing that a task reads. */
interface Unit {
  readonly piece: Piece;
  readonly group?: RowGroup;
  readonly weight: number;
}

const OPEN_FILES = 16;
// In unpacked bytes. A row counts for at least ROW_WEIGHT, since dictionaries make many rows of few bytes.
const MIN_SPLIT = 256 * 1024;
const MAX_SPLIT = 64 * 2 ** 20;
const ROW_WEIGHT = 8;

async function unitsOf(file: FileRef, options: ParquetReadOptions, env: FormatEnv): Promise<Unit[]> {
  if (!file.seekable || file.size === undefined) return [{ piece: { file }, weight: file.size ?? MAX_SPLIT }];
  const source = await env.open(file);
  try {
    const selection = select(await readFooter(source, file.name, file.size, readLimit(env)), options);
    const piece = { file, selection };
    return selection.groups.map((group) => ({ piece, group, weight: Math.max(group.bytes, group.rows * ROW_WEIGHT) }));
  } catch (error) {
    throw damaged(file.name, 'Parquet', error);
  } finally {
    await source.close();
  }
}

/** Cuts the units, in order, into `count` runs of about equal weight. None is empty while there are enough units. */
function spread(units: readonly Unit[], count: number, total: number): Unit[][] {
  const runs = Array.from({ length: count }, (): Unit[] => []);
  let run = 0;
  let before = 0;
  units.forEach((unit, i) => {
    const due = before + unit.weight / 2 > ((run + 1) * total) / count || units.length - i < count - run;
    if (due && runs[run].length > 0 && run < count - 1) run++;
    runs[run].push(unit);
    before += unit.weight;
  });
  return runs;
}

function piecesOf(units: readonly Unit[]): Piece[] {
  const groups = new Map<Piece, RowGroup[]>(units.map(({ piece }) => [piece, []]));
  for (const { piece, group } of units) if (group) groups.get(piece)?.push(group);
  return Array.from(groups, ([{ file, selection }, own]) => ({
    file,
    selection: selection && { ...selection, groups: own },
  }));
}

async function plan(files: readonly FileRef[], options: ParquetReadOptions, env: PlanEnv): Promise<Split[]> {
  const found: Unit[][] = [];
  for (let i = 0; i < files.length; i += OPEN_FILES) {
    found.push(...(await Promise.all(files.slice(i, i + OPEN_FILES).map((file) => unitsOf(file, options, env)))));
  }
  const units = found.flat();
  const total = units.reduce((sum, { weight }) => sum + weight, 0);
  const rounds = Math.ceil(total / MAX_SPLIT / env.parallelism);
  const wanted = Math.min(rounds * env.parallelism, Math.floor(total / MIN_SPLIT), units.length);
  const count = env.partitions ?? Math.max(1, wanted);
  return spread(units, count, total).map((run) => ({ pieces: piecesOf(run), options }));
}

/** The footer comes last, so a file that has no ranges must be held whole. */
async function download(source: ByteSource, file: FileRef, limit: number): Promise<Uint8Array> {
  const window = ByteWindow.streaming(source, 0);
  try {
    if ((file.size ?? 0) <= limit && !(await window.fill(limit + 1))) return window.bytes;
    throw overLimit('the server has no range requests, and the whole file', limit, 'download the file first');
  } finally {
    await window.close();
  }
}

async function* readPiece<Rows>(
  { file, selection }: Piece,
  options: ParquetReadOptions,
  env: FormatEnv,
  demand: Demand,
  maker: (columns: readonly Column[]) => (batch: Batch) => Rows,
): AsyncGenerator<Rows> {
  const limit = readLimit(env);
  const opened = await env.open(file);
  const arena = Arena.acquire();
  try {
    let source: Pick<ByteSource, 'read'> = opened;
    if (!selection) {
      const bytes = await download(opened, file, limit);
      source = { read: async (start, end) => bytes.subarray(start, end) };
      selection = select(await readFooter(source, file.name, bytes.length, limit), options);
    }
    const columns = neededColumns(selection.columns, demand.need);
    const tests = columnTests(columns, demand.comparisons ?? [], options);
    const scan = { source, columns, conditions: selection.conditions, tests, options, limit, arena };
    const toRows = maker(columns);
    for (const group of selection.groups) {
      if (!tests.every((test) => test.mayPass(chunkOf(group, test.leaf), group.rows))) continue;
      const batches = new GroupReader(scan, group);
      while (await batches.fetch()) {
        const batch = batches.read();
        if (batch.count > 0) yield toRows(batch);
      }
    }
  } catch (error) {
    throw damaged(file.name, 'Parquet', error);
  } finally {
    arena.release();
    await opened.close();
  }
}

async function* read({ pieces, options }: Split, env: FormatEnv, demand = EVERYTHING): AsyncGenerator<Chunk> {
  const maker = (columns: readonly Column[]) => rowMaker(columns, options, demand);
  for (const piece of pieces) yield* readPiece(piece, options, env, demand, maker);
}

async function* columnChunks({ pieces, options }: Split, env: FormatEnv): AsyncGenerator<ColumnChunk> {
  for (const piece of pieces)
    yield* readPiece(piece, options, env, EVERYTHING, (columns) => columnMaker(columns, options));
}

function readColumns(split: Split, env: FormatEnv): AsyncIterable<ColumnChunk> | undefined {
  const fits = ({ selection }: Piece) => selection && columnTypes(selection.columns, split.options);
  return canGenerate() && split.pieces.every(fits) ? columnChunks(split, env) : undefined;
}

function fields(splits: readonly Split[]): ReadonlyMap<string, ValueType> | undefined {
  const files = new Set(splits.flatMap(({ pieces }) => pieces.map(({ selection }) => selection?.columns)));
  const [first, ...others] = Array.from(files, (columns) =>
    columns?.map(
      ({ name, node }) => [name, node.kind === 'leaf' ? valueTypeOf(node, splits[0].options) : 'unknown'] as const,
    ),
  );
  const key = JSON.stringify(first);
  return first && others.every((other) => JSON.stringify(other) === key) ? new Map(first) : undefined;
}

export const reader: Reader<ParquetReadOptions, Split> = { plan, fields, read, readColumns };
