import type { ByteSink } from './bytes.js';
import type { OpenStaged, StagingAddress } from './outputs.js';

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
