import type { FormatEnv, PartChunk, Writer } from '../../formats/format.js';
import type { Routing } from '../../formats/hive/routing.js';
import type { Compressor } from '../../io/compression/compressor.js';
import { loadHive } from '../load-hive.js';
import type { RunningAttempt } from '../running-attempt.js';
import { type PartRequest, savePartition } from '../save-partition.js';
import type { Transform } from '../transform.js';
import { type WrittenPart, writePart } from '../write-part.js';

/** Its param is a `PartRequest`, and its one row says what was written. */
export function writePartition(format: string): Transform {
  return async function* ([input], { attempt, param }) {
    const request = param as PartRequest;
    const { writer, write } = await writing(format, request, attempt);
    const chunks = (writer.writeColumns && (await input.columns?.())) ?? input.batches();
    yield [await savePartition(chunks, request, writer, write, attempt.formatEnv)];
  };
}

/** Its param is a `Routing`. */
export function routeToFiles(): Transform {
  return async function* ([input], { attempt, param }) {
    const route = (await loadHive(attempt)).router(param as Routing, attempt.formatEnv.count);
    for await (const rows of input.batches()) yield rows.map(route);
  };
}

/** As `writePartition`, for the sorted pairs of `routeToFiles`. It writes a file for each key. */
export function writeDirectories(format: string): Transform {
  return async function* ([input], { attempt, param }) {
    const request = param as PartRequest;
    const { writer, write } = await writing(format, request, attempt);
    const { rows, files } = (await loadHive(attempt)).fileRuns(input.batches(), request.spellings);
    const writeAll = async (chunks: AsyncIterable<PartChunk>, layout: unknown, env: FormatEnv) => {
      const parts: WrittenPart[] = [];
      for await (const [path, own] of files(chunks)) {
        parts.push(await write(own, layout, env, path));
        await attempt.checkIn();
      }
      return parts;
    };
    yield [await savePartition(rows, request, writer, writeAll, attempt.formatEnv)];
  };
}

async function writing(format: string, request: PartRequest, { env: { loadFormat, platform } }: RunningAttempt) {
  const writer = (await loadFormat(format)).writer as Writer;
  const compressor = request.compression && ((await loadFormat(request.compression)) as unknown as Compressor);
  const write = (chunks: AsyncIterable<PartChunk>, layout: unknown, env: FormatEnv, name = request.name) =>
    writePart(chunks, { ...request, layout, name, compressor }, writer, platform.openStaged, env);
  return { writer, write };
}
