import { Sizer } from '../codec/size.js';
import { tighten } from '../codec/tighten.js';
import { isBatch, rowsOf } from '../columns/batch-rows.js';
import { MillraceError } from '../errors.js';
import type { FormatEnv, PartChunk, Writer } from '../formats/format.js';
import type { OpenStaged, StagingAddress } from '../io/outputs.js';
import { type WrittenPart, writePart } from './write-part.js';

/** How many of a partition's first rows settle columns and types. */
const SAMPLE_ROWS = 1000;
/** How writers refuse a row or a sample. */
const MISFITS: readonly string[] = ['BAD_INPUT', 'NOT_SERIALIZABLE', 'INVALID_ARGUMENT'];

export interface PartRequest {
  readonly staging: StagingAddress;
  readonly fragment: boolean;
  readonly options: unknown;
  readonly marker: Uint8Array;
  /** Without it, the task takes the layout from its own first rows, so that no pass has to fetch a sample. */
  readonly settled: { readonly layout: unknown } | undefined;
  /** Whether other partitions may yet supply a layout that this one's rows fit. */
  readonly tentative: boolean;
}

export interface PartOutcome {
  /** How many rows the layout was taken from. */
  readonly sampled: number;
  readonly layout?: unknown;
  /** Missing if the partition gave no layout, or did not fit its own. */
  readonly part?: WrittenPart;
  /** Kept apart from the task's, since a part may be written again. */
  readonly counted: readonly Parameters<FormatEnv['count']>[];
}

/** In a worker: one partition of a save. */
export async function savePartition(
  chunks: AsyncIterable<PartChunk>,
  { staging, fragment, options, marker, settled, tentative }: PartRequest,
  writer: Writer,
  open: OpenStaged,
  env: FormatEnv,
): Promise<PartOutcome> {
  const counted: Parameters<FormatEnv['count']>[] = [];
  const write = (rows: typeof chunks, layout: unknown) =>
    writePart(rows, { staging, fragment, layout }, writer, open, { ...env, count: (...args) => counted.push(args) });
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
  async function* all(): AsyncGenerator<PartChunk> {
    while (head.length > 0) yield head.shift() as PartChunk;
    for (let chunk = await next(); !chunk.done; chunk = await next()) yield chunk.value;
  }
  let sampled = 0;
  const sizer = new Sizer('census');
  try {
    for (let bytes = 0; sample.length < SAMPLE_ROWS && bytes < env.memory; ) {
      const { done, value: chunk } = await next();
      if (done) break;
      const rows = isBatch(chunk) ? rowsOf(chunk, 0, SAMPLE_ROWS - sample.length) : chunk.map(tighten);
      sample = sample.concat(rows);
      head.push(sample.length < SAMPLE_ROWS ? rows : chunk);
      bytes += sizer.of(rows);
    }
    sampled = Math.min(sample.length, SAMPLE_ROWS);
    if (sampled === 0) return { sampled, counted };
    const layout = writer.layout(options, sample.splice(0).slice(0, sampled), marker);
    return { sampled, counted, layout, part: await write(all(), layout) };
  } catch (error) {
    if (!tentative || inputFailed || !(error instanceof MillraceError) || !MISFITS.includes(error.code)) throw error;
    // To the end, as only this pass adds to accumulators.
    while (!(await next()).done);
    return { sampled, counted: [] };
  } finally {
    await source.return?.();
  }
}
