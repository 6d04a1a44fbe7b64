import type { FormatEnv, Writer } from '../formats/format.js';
import type { ByteSink } from '../io/bytes.js';
import type { OpenStaged, StagingAddress } from '../io/outputs.js';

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

/** Has `fill` write a new staged file, which is gone again if that fails. */
export async function stageFile<T>(
  staging: StagingAddress,
  open: OpenStaged,
  fill: (sink: ByteSink) => Promise<T>,
): Promise<{ id: string; bytes: number; result: T }> {
  const id = crypto.getRandomValues(new Uint32Array(3)).join('-');
  const file = await open(staging, id);
  let bytes = 0;
  try {
    const result = await fill({
      write(chunk) {
        bytes += chunk.length;
        return file.write(chunk);
      },
    });
    await file.close();
    return { id, bytes, result };
  } catch (error) {
    await file.abort();
    throw error;
  }
}
