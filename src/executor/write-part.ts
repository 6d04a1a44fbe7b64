import { isBatch } from '../columns/batch-rows.js';
import type { FormatEnv, PartChunk, Writer } from '../formats/format.js';
import type { ByteSink } from '../io/bytes.js';
import type { StagedPart } from '../io/commit.js';
import type { Compressor } from '../io/compression/compressor.js';
import type { OpenStaged } from '../io/outputs.js';
import { compressed, type FilePlan, stageFile } from '../io/stage-file.js';

export interface PartPlan extends FilePlan {
  readonly compressor?: Compressor;
  readonly layout: unknown;
  readonly fragment: boolean;
}

/** What a task hands back. Only the files that these name are published. */
export interface WrittenPart extends StagedPart {
  readonly summary: unknown;
}

/**
 * In a worker: writes one partition. Each attempt has a file of its own, so retries and copies never meet.
 * Only a writer that has `writeColumns` may be given batches.
 */
export async function writePart(
  chunks: AsyncIterable<PartChunk>,
  { staging, name, layout, fragment, compressor }: PartPlan,
  writer: Writer,
  open: OpenStaged,
  env: FormatEnv,
): Promise<WrittenPart> {
  let rows = 0;
  async function* counted(): AsyncGenerator<PartChunk> {
    for await (const chunk of chunks) {
      rows += isBatch(chunk) ? chunk.rows : chunk.length;
      yield chunk;
    }
  }
  const part = { layout, fragment };
  const write = (sink: ByteSink) =>
    writer.writeColumns?.(counted(), sink, part, env) ??
    writer.write(counted() as AsyncIterable<readonly unknown[]>, sink, part, env);
  const { result, ...file } = await stageFile({ staging, name }, open, (sink) => compressed(sink, compressor, write));
  return { ...file, name, rows, summary: result };
}
