import { sizeOf } from '../codec/size.js';
import { MillraceError } from '../errors.js';
import type { FormatEnv, Writer } from '../formats/format.js';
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
  batches: AsyncIterable<readonly unknown[]>,
  { staging, fragment, options, marker, settled, tentative }: PartRequest,
  writer: Writer,
  open: OpenStaged,
  env: FormatEnv,
): Promise<PartOutcome> {
  const counted: Parameters<FormatEnv['count']>[] = [];
  const write = (rows: typeof batches, layout: unknown) =>
    writePart(rows, { staging, fragment, layout }, writer, open, { ...env, count: (...args) => counted.push(args) });
  if (settled) return { sampled: 0, counted, part: await write(batches, settled.layout) };

  const source = batches[Symbol.asyncIterator]();
  let inputFailed = false;
  const next = () =>
    source.next().catch((error) => {
      inputFailed = true;
      throw error;
    });
  let head: unknown[] = [];
  async function* all(): AsyncGenerator<readonly unknown[]> {
    yield head.splice(0);
    for (let batch = await next(); !batch.done; batch = await next()) yield batch.value;
  }
  let sampled = 0;
  try {
    for (let bytes = 0; head.length < SAMPLE_ROWS && bytes < env.memory; ) {
      const batch = await next();
      if (batch.done) break;
      head = head.concat(batch.value);
      bytes += sizeOf(batch.value);
    }
    sampled = Math.min(head.length, SAMPLE_ROWS);
    if (sampled === 0) return { sampled, counted };
    const layout = writer.layout(options, head.slice(0, sampled), marker);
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
