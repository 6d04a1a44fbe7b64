import { canGenerate } from '../../codec/generate.js';
import type { ColumnChunk } from '../../columns/column.js';
import { MillraceError } from '../../errors.js';
import { ByteWindow } from '../../io/byte-window.js';
import type { ByteSource, FileRef } from '../../io/bytes.js';
import { damaged } from '../../io/damage.js';
import { overLimit, readLimit } from '../../io/read-limit.js';
import { isInS3 } from '../../io/s3/location.js';
import { type Demand, EVERYTHING } from '../../schema/demand.js';
import { describeFiles, type FileFields, SHARING, type SharedFields, shareFields } from '../../schema/file-fields.js';
import { warningOfFineTimes } from '../../schema/logical-values.js';
import type { Chunk, FormatEnv, PlanEnv, Reader } from '../format.js';
import { Arena } from './arena.js';
import { columnMaker, columnTypes, withColumns } from './column-batches.js';
import { columnTests } from './comparisons.js';
import { chunkOf, type Footer, type RowGroup, readFooter } from './footer.js';
import { neededColumns } from './needed-columns.js';
import { withNotes } from './notes.js';
import type { ParquetReadOptions } from './options.js';
import { type Batch, expectChunks, GroupReader } from './row-group.js';
import { rowMaker } from './row-scanner.js';
import { type Column, storedFields } from './schema.js';
import { filled, type Selection, select } from './selection.js';

/** Some row groups of a file, or with no selection, all of a file that can only be downloaded. */
interface Piece {
  readonly file: FileRef;
  readonly selection?: Selection;
}

interface Split {
  readonly pieces: readonly Piece[];
  readonly options: ParquetReadOptions;
  readonly shared?: SharedFields;
}

/** The smallest thing that a task reads. */
interface Unit {
  readonly piece: Piece;
  readonly group?: RowGroup;
  readonly weight: number;
}

// In unpacked bytes. A row counts for at least ROW_WEIGHT, since dictionaries make many rows of few bytes.
const MIN_SPLIT = 256 * 1024;
const MAX_SPLIT = 64 * 2 ** 20;
/** A task waits a round trip for its first bytes from a store, and fetches the rest while it works. */
const MAX_DISTANT_SPLIT = 4 * MAX_SPLIT;
const ROW_WEIGHT = 8;

interface Planned {
  readonly units: readonly Unit[];
  readonly fields?: FileFields;
}

/** Gives undefined for a file that can only be downloaded. */
async function withFooter<T>(file: FileRef, env: FormatEnv, use: (footer: Footer) => T): Promise<T | undefined> {
  if (!file.seekable || file.size === undefined) return undefined;
  const source = await env.open(file);
  try {
    return use(await readFooter(source, file.name, file.size, readLimit(env)));
  } catch (error) {
    throw damaged(file.name, 'Parquet', error);
  } finally {
    await source.close();
  }
}

function planFile(file: FileRef, footer: Footer, options: ParquetReadOptions): Planned {
  const selection = select(footer, options);
  const piece = { file, selection };
  const units = selection.groups.map((group) => ({
    piece,
    group,
    weight: Math.max(group.bytes, group.rows * ROW_WEIGHT),
  }));
  if (footer.columns.length === 0) return { units };
  const fields = storedFields(selection.columns);
  return { units, fields: { name: file.name, fields: options.columns ? fields : withNotes(fields, footer.notes) } };
}

/** For `missing: 'null'`. No file can be planned until all footers are read. */
async function planFilled(files: readonly FileRef[], options: ParquetReadOptions, env: FormatEnv) {
  const footers = await describeFiles(files, (file) => withFooter(file, env, (footer) => footer));
  const unread = files.find((_, k) => !footers[k]);
  if (unread && files.length > 1 && !options.columns) {
    const message = `${unread.name} can only be downloaded whole, so \`missing\` cannot learn its columns first. Name them in \`columns\`.`;
    throw new MillraceError('INVALID_ARGUMENT', message);
  }
  const all = new Map<string, Column | undefined>();
  for (const footer of footers)
    for (const column of footer?.columns ?? []) all.set(column.name, all.get(column.name) ?? column);
  for (const name of unread ? (options.columns ?? []) : []) all.set(name, all.get(name));
  return footers.map((footer, k) => {
    try {
      return footer && planFile(files[k], footer.columns.length > 0 ? filled(footer, all) : footer, options);
    } catch (error) {
      throw damaged(files[k].name, 'Parquet', error);
    }
  });
}

const weightOf = (units: readonly Unit[]): number => units.reduce((sum, { weight }) => sum + weight, 0);

/** Cuts the units, in order, into `count` runs of about equal weight. None is empty while there are enough units. */
function spread(units: readonly Unit[], count: number): Unit[][] {
  const total = weightOf(units);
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
  const found = await (options.missing
    ? planFilled(files, options, env)
    : describeFiles(files, (file) => withFooter(file, env, (footer) => planFile(file, footer, options))));
  const byFile = files.map((file, k) => found[k]?.units ?? [{ piece: { file }, weight: file.size ?? MAX_SPLIT }]);
  const shared = found.every(Boolean)
    ? shareFields(
        found.flatMap((each) => each?.fields ?? []),
        options,
        false,
      )
    : undefined;
  const units = byFile.flat();
  const total = weightOf(units);
  const rounds = Math.ceil(total / (files.some(isInS3) ? MAX_DISTANT_SPLIT : MAX_SPLIT) / env.parallelism);
  const wanted = Math.min(rounds * env.parallelism, Math.floor(total / MIN_SPLIT), units.length);
  const { partsOf } = env;
  const runs = partsOf
    ? files.flatMap((file, k) => spread(byFile[k], partsOf(file)))
    : spread(units, env.partitions ?? Math.max(1, wanted));
  return runs.map((run) => ({ pieces: piecesOf(run), options, shared }));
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
      const footer = await readFooter(source, file.name, bytes.length, limit);
      const named = options.missing ? options.columns : undefined;
      selection = select(named ? filled(footer, new Map(named.map((name) => [name, undefined]))) : footer, options);
    }
    const columns = neededColumns(selection.columns, demand.need);
    const tests = columnTests(columns, demand.comparisons ?? [], options);
    const reading = { ...options, onFine: warningOfFineTimes(env) };
    const scan = { source, columns, conditions: selection.conditions, tests, options: reading, limit, arena };
    const toRows = maker(columns);
    const groups = selection.groups.filter((group) =>
      tests.every((test) => test.mayPass(chunkOf(group, test.leaf), group.rows)),
    );
    expectChunks(opened, scan, groups, env.memory);
    for (const group of groups) {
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
  const maker = (columns: readonly Column[]) => withColumns(rowMaker(columns, options, demand), columns, options);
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

export const reader: Reader<ParquetReadOptions, Split> = { plan, read, readColumns, ...SHARING };
