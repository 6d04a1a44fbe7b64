import { Sizer } from '../codec/size.js';
import { tighten } from '../codec/tighten.js';
import { isBatch, rowsOf } from '../columns/batch-rows.js';
import { MillraceError } from '../errors.js';
import type { FormatEnv, PartChunk, Writer } from '../formats/format.js';
import type { Routing } from '../formats/hive/routing.js';
import type { FilePlan } from '../io/stage-file.js';
import type { WrittenPart } from './write-part.js';

/** How many of a partition's first rows settle columns and types. */
const SAMPLE_ROWS = 1000;
/** How writers refuse a row or a sample. */
const MISFITS: readonly string[] = ['BAD_INPUT', 'NOT_SERIALIZABLE', 'INVALID_ARGUMENT'];

export interface PartRequest extends FilePlan {
  /** The script that compresses the file. */
  readonly compression?: 'gzip' | 'zstd';
  /** For directories that the target has already, where it spells them in another way. */
  readonly spellings?: ReadonlyMap<string, string>;
  /** For directories: the input is rows, to be routed to so many files at most. Otherwise it is sorted pairs. */
  readonly fanOut?: Routing & { readonly files: number };
  readonly fragment: boolean;
  readonly options: unknown;
  readonly marker: Uint8Array;
  /** Without it, the task takes the layout from its own first rows, so that no pass has to fetch a sample. */
  readonly settled: { readonly layout: unknown } | undefined;
  /** Whether other partitions may yet supply a layout that this one's rows fit. */
  readonly tentative: boolean;
}

export interface PartOutcome<Written = WrittenPart> {
  /** How many rows the layout was taken from. */
  readonly sampled: number;
  readonly layout?: unknown;
  /** Missing if the partition gave no layout, or did not fit its own. */
  readonly part?: Written;
  /** For one that did not fit: the rows from which a layout can be taken that all of its rows fit. */
  readonly telling?: readonly unknown[];
  /** Kept apart from the task's, since a part may be written again. */
  readonly counted: readonly Parameters<FormatEnv['count']>[];
}

/** In a worker: one partition of a save. `writeRows` is given the same chunks, and is called once at most. */
export async function savePartition<Written>(
  chunks: AsyncIterable<PartChunk>,
  { options, marker, settled, tentative }: PartRequest,
  writer: Writer,
  writeRows: (chunks: AsyncIterable<PartChunk>, layout: unknown, env: FormatEnv) => Promise<Written>,
  env: FormatEnv,
): Promise<PartOutcome<Written>> {
  const counted: Parameters<FormatEnv['count']>[] = [];
  const write = (rows: typeof chunks, layout: unknown) =>
    writeRows(rows, layout, { ...env, count: (...args) => counted.push(args) });
  if (settled) return { sampled: 0, counted, part: await write(chunks, settled.layout) };

  const source = chunks[Symbol.asyncIterator]();
  let inputFailed = false;
  const next = () =>
    source.next().catch((error) => {
      inputFailed = true;
      throw error;
    });
  let sample: unknown[] = [];
  /** What has been read for the sample. A batch is valid only until the next, so only the last can be one. */
  const head: PartChunk[] = [];
  let atHand: PartChunk | undefined;
  const take = async () => head.shift() ?? ((await next()).value as PartChunk | undefined);
  async function* all(): AsyncGenerator<PartChunk> {
    for (atHand = await take(); atHand; atHand = await take()) yield atHand;
  }
  let sampled = 0;
  const sizer = new Sizer('census');
  const tells = writer.telling?.(options);
  const tellingIn = (chunk: PartChunk) =>
    tells ? (isBatch(chunk) ? rowsOf(chunk) : chunk).filter(tells).map(tighten) : [];
  let telling: unknown[] = [];
  try {
    for (let bytes = 0; sample.length < SAMPLE_ROWS && bytes < env.memory; ) {
      const { done, value: chunk } = await next();
      if (done) break;
      const rows = isBatch(chunk) ? rowsOf(chunk, 0, SAMPLE_ROWS - sample.length) : chunk.map(tighten);
      sample = sample.concat(rows);
      head.push(sample.length < SAMPLE_ROWS ? rows : chunk);
      bytes += sizer.of(rows);
    }
    sample = sample.slice(0, SAMPLE_ROWS);
    sampled = sample.length;
    if (sampled === 0) return { sampled, counted };
    // A stream's sink leads with a row that has the fields of its earlier files.
    const layout = writer.layout(options, [...(Object(options).lead ?? []), ...sample], marker);
    telling = tellingIn(sample.splice(0));
    return { sampled, counted, layout, part: await write(all(), layout) };
  } catch (error) {
    if (inputFailed || !(error instanceof MillraceError) || !MISFITS.includes(error.code)) throw error;
    let news: unknown[] = [];
    try {
      if (atHand) news = tellingIn(atHand);
    } catch {
      // No layout would do, and the writer's own refusal says why.
    }
    if (!tentative && news.length === 0) throw error;
    telling = news.length > 0 ? [...telling, ...news] : [];
    // To the end, as only this pass adds to accumulators.
    for (let chunk = await take(); chunk; chunk = await take()) if (news.length > 0) telling.push(...tellingIn(chunk));
    return { sampled, counted: [], telling };
  } finally {
    await source.return?.();
  }
}
