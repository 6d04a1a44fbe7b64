import { decodeRows, rowDecoder } from '../../codec/rows.js';
import type { FormatEnv, Scanner } from '../../formats/format.js';
import type { Judging } from '../../formats/hive/conditions.js';
import type { RowCounting } from '../../formats/text/bad-rows.js';
import type * as textFormat from '../../formats/text/index.js';
import type { Piece, PieceStart, TextSplit } from '../../formats/text/pieces.js';
import type { StreamReader } from '../../formats/text/streams.js';
import { readingAhead } from '../../io/s3/routing.js';
import { BATCH_ROWS } from '../../shuffle/workspace.js';
import { batchesOf } from '../batches.js';
import { loadHive } from '../load-hive.js';
import type { RunningAttempt } from '../running-attempt.js';
import type { FeedBlock } from '../task.js';
import type { Callback, StepScope, Transform } from '../transform.js';

/** Its param is the first and the end index of the partition's numbers. */
export function range(start: number, step: number): Transform {
  return async function* (_inputs, { param }) {
    const [first, end] = param as [number, number];
    // Chunks start small, so that a slow callback still lets the task check in early on.
    for (let at = first, size = 16; at < end; at += size, size = Math.min(size * 2, 8 * BATCH_ROWS)) {
      yield numbers(start, step, at, Math.min(end, at + size));
    }
  };
}

function numbers(start: number, step: number, first: number, end: number): Scanner<number> {
  let next = first;
  return {
    scan(emit) {
      for (let index = next; index < end; index++) {
        const stop = emit(start + index * step);
        if (stop === undefined) continue;
        next = index + 1;
        return stop;
      }
      return undefined;
    },
  };
}

export function generate(produce: Callback): Transform {
  return (_inputs, { attempt, partition, task, own }) =>
    batchesOf(() => produce(partition, task), attempt.checkIn, own);
}

/** Rows that the driver holds. Its param may have them all. */
export function feed(): Transform {
  return async function* (_inputs, scope) {
    const { attempt, param } = scope;
    if (param) {
      for (const bytes of [param].flat() as Uint8Array[]) yield decodeRows(bytes, attempt.classes);
      return;
    }
    for await (const { bytes, count, tally } of pulledBlocks(scope)) {
      attempt.updates.adopt(tally?.updates ?? []);
      for (const [name, counter] of Object.entries(tally?.counters ?? {}))
        attempt.formatEnv.count(name, counter.count, counter.example);
      if (!bytes) continue;
      // The tasks that computed them have counted their input.
      if (tally) attempt.counts.inputRecords -= count as number;
      const decode = rowDecoder(bytes, attempt.classes);
      const size = count ? BATCH_ROWS : Infinity;
      for (let rows = decode(size); rows.length > 0; rows = decode(size)) yield rows;
    }
  };
}

/** The blocks of a source on the driver. It is asked for each only when the last is used up. */
export async function* pulledBlocks({ attempt, step, partition }: StepScope): AsyncIterable<FeedBlock> {
  const cursor = attempt.nextCursor();
  for (let done = false; !done; ) {
    const block = attempt.task.block ?? (await attempt.host.pull(step, partition, cursor));
    yield block;
    done = block.done;
  }
}

/** The rows of a stream of bytes, or the answers to a survey of it. Its param is what all of its blocks share. */
export function readStream(format: string, surveys: boolean): Transform {
  async function* read(scope: StepScope) {
    const { formatEnv, env } = scope.attempt;
    const reader = (await env.loadFormat(format)).reader as StreamReader;
    for await (const block of pulledBlocks(scope)) {
      const split = reader.splitOfBlock(scope.param, block, formatEnv);
      yield* surveys ? [[await reader.survey?.(split, formatEnv)]] : reader.read(split, formatEnv, scope.demand);
    }
  }
  return (_inputs, scope) => owned(read(scope), scope.attempt);
}

/** Stands for a split in one piece of a divided task. */
export interface PieceParam {
  readonly pieceOf: unknown;
  readonly start: unknown;
  readonly hasExample: boolean;
}

/** Its param is a split, or a `PieceParam`. If rows get fields `fromPaths`, it is a `PathSplit`. */
export function readSplit(format: string, fromPaths?: boolean): Transform {
  const readerOf = async (attempt: RunningAttempt) => {
    const { reader } = await attempt.env.loadFormat(format);
    return fromPaths ? (await loadHive(attempt)).withPaths(reader) : reader;
  };
  const envFor = (split: unknown, attempt: RunningAttempt) =>
    readingAhead(attempt.formatEnv, split, (close) => attempt.onComplete(close));
  const read: Transform = async function* (_inputs, { attempt, param, demand }) {
    const reader = await readerOf(attempt);
    const { split, env } =
      'pieceOf' in Object(param)
        ? await piece(param as PieceParam, attempt)
        : { split: param, env: envFor(param, attempt) };
    yield* owned(reader.read(split, env, demand), attempt);
  };
  read.columns = async ({ attempt, param }) => {
    const reader = await readerOf(attempt);
    const chunks = reader.readColumns?.(param, envFor(param, attempt));
    return chunks && owned(chunks, attempt);
  };
  return read;
}

/** Inflates the piece, and lets the next one start before this one is parsed. */
async function piece({ pieceOf, start, hasExample }: PieceParam, attempt: RunningAttempt): Promise<Piece> {
  const { openPiece } = (await attempt.env.loadFormat('text')) as typeof textFormat;
  const allocate = (bytes: number) => {
    attempt.reserve().set(bytes);
    // A worker runs one task at a time, so all of a job's pieces can use one buffer.
    return attempt.env.memo(attempt.task.job, 'piece', async () => new Uint8Array(bytes));
  };
  const env: RowCounting & FormatEnv = { ...attempt.formatEnv, hasExample };
  const opened = await openPiece(pieceOf as TextSplit, start as PieceStart | undefined, env, allocate);
  attempt.onComplete(opened.close);
  if (opened.next) await attempt.host.handOn?.(opened.next);
  return opened;
}

/** The task owns the files, however its callbacks leave off. */
function owned<T>(source: AsyncIterable<T>, attempt: RunningAttempt): AsyncIterable<T> {
  const chunks = source[Symbol.asyncIterator]();
  attempt.onComplete(() => void chunks.return?.().catch(() => {}));
  return { [Symbol.asyncIterator]: () => chunks };
}

/** Its param is some requests, and its rows their answers. */
export function survey(format: string): Transform {
  return async function* (_inputs, { attempt, param }) {
    const { reader } = await attempt.env.loadFormat(format);
    for (const request of param as unknown[]) yield [await reader.survey?.(request, attempt.formatEnv)];
  };
}

/** Its param is a `Judging`, and its rows say for each file whether the filter drops all of its rows. */
export function judgePaths(filter: Callback): Transform {
  return async function* (_inputs, { attempt, param }) {
    yield (await loadHive(attempt)).rejections(filter, param as Judging);
  };
}
