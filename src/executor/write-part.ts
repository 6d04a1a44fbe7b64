import type { FormatEnv, Writer } from '../formats/format.js';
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

/** In a worker: writes one partition. Each attempt has a file of its own, so retries and copies never meet. */
export async function writePart(
  batches: AsyncIterable<readonly unknown[]>,
  { staging, layout, fragment }: PartPlan,
  writer: Writer,
  open: OpenStaged,
  env: FormatEnv,
): Promise<WrittenPart> {
  let rows = 0;
  async function* counted(): AsyncGenerator<readonly unknown[]> {
    for await (const batch of batches) {
      rows += batch.length;
      yield batch;
    }
  }
  const file = await stageFile(staging, open, (sink) => writer.write(counted(), sink, { layout, fragment }, env));
  return { id: file.id, rows, bytes: file.bytes, summary: file.result };
}
