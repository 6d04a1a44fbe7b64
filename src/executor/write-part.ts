import { isBatch } from '../columns/batch-rows.js';
import type { FormatEnv, PartChunk, Writer } from '../formats/format.js';
import type { OpenStaged, StagingAddress } from '../io/outputs.js';
import { stageFile } from '../io/stage-file.js';

/** What each task of a save needs to know, as plain data. */
export interface PartPlan {
  readonly staging: StagingAddress;
  readonly layout: unknown;
  readonly fragment: boolean;
}

/** What a task hands back. Only the files that these name are published. */
export interface WrittenPart {
  readonly id: string;
  readonly rows: number;
  readonly bytes: number;
  readonly summary: unknown;
}

/**
 * In a worker: writes one partition. Each attempt has a file of its own, so retries and copies never meet.
 * Only a writer that has `writeColumns` may be given batches.
 */
export async function writePart(
  chunks: AsyncIterable<PartChunk>,
  { staging, layout, fragment }: PartPlan,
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
  const file = await stageFile(
    staging,
    open,
    (sink) =>
      writer.writeColumns?.(counted(), sink, part, env) ??
      writer.write(counted() as AsyncIterable<readonly unknown[]>, sink, part, env),
  );
  return { id: file.id, rows, bytes: file.bytes, summary: file.result };
}
