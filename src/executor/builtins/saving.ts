import type { FormatEnv, PartChunk, Writer } from '../../formats/format.js';
import type { Routing } from '../../formats/hive/routing.js';
import type { Compressor } from '../../io/compression/compressor.js';
import type { OpenStaged } from '../../io/outputs.js';
import { isS3, loadS3 } from '../../io/s3/routing.js';
import { loadHive } from '../load-hive.js';
import type { RunningAttempt } from '../running-attempt.js';
import { type PartRequest, savePartition } from '../save-partition.js';
import type { Transform } from '../transform.js';
import { writePart } from '../write-part.js';

/** Its param is a `PartRequest`, and its one row says what was written. */
export function writePartition(format: string): Transform {
  return async function* ([input], { attempt, param }) {
    const request = param as PartRequest;
    const { writer, write } = await writing(format, request, attempt);
    const chunks = (writer.writeColumns && (await input.columns?.())) ?? input.batches();
    yield [await savePartition(chunks, request, writer, write, attempt.formatEnv)];
  };
}

/** Its param is a `Routing`, and its rows are pairs of a file's path and a row of that file. */
export function routeToFiles(): Transform {
  return async function* ([input], { attempt, param }) {
    const { pathOf, strip } = (await loadHive(attempt)).router(param as Routing, attempt.formatEnv.count);
    for await (const rows of input.batches()) yield rows.map((row) => [pathOf(row), strip(row)]);
  };
}

/** As `writePartition`, but it writes a file for each path. See `PartRequest.fanOut` for its input. */
export function writeDirectories(format: string): Transform {
  return async function* ([input], { attempt, param }) {
    const request = param as PartRequest;
    const { fanOut, spellings } = request;
    const [{ writer, write }, hive] = await Promise.all([writing(format, request, attempt), loadHive(attempt)]);
    const env = attempt.formatEnv;
    const chunks = (fanOut && writer.writeColumns && (await input.columns?.())) || input.batches();
    const { rows, files } = fanOut
      ? hive.fanOut(chunks, hive.router(fanOut, env.count), fanOut.files)
      : hive.fileRuns(chunks as AsyncIterable<unknown[]>);
    const closing = isS3(request.staging) && (await loadS3(env)).closingBehind;
    const writeAll = (all: AsyncIterable<PartChunk>, layout: unknown, own: FormatEnv) => {
      const each = (open?: OpenStaged) =>
        files(all, async (path, part) => {
          await attempt.checkIn();
          return write(
            part,
            layout,
            { ...own, memory: own.memory / (fanOut?.files ?? 1) },
            hive.respelt(path, spellings),
            open,
          );
        });
      return closing ? closing(attempt.env.platform.openStaged, each) : each();
    };
    const outcome = savePartition(rows, request, writer, writeAll, env);
    yield [
      await outcome.catch((error) => (error === hive.TOO_MANY ? { sampled: 1, counted: [] } : Promise.reject(error))),
    ];
  };
}

async function writing(format: string, request: PartRequest, { env: { loadFormat, platform } }: RunningAttempt) {
  const writer = (await loadFormat(format)).writer as Writer;
  const compressor = request.compression && ((await loadFormat(request.compression)) as unknown as Compressor);
  const write = (
    chunks: AsyncIterable<PartChunk>,
    layout: unknown,
    env: FormatEnv,
    name = request.name,
    open = platform.openStaged,
  ) => writePart(chunks, { ...request, layout, name, compressor }, writer, open, env);
  return { writer, write };
}
