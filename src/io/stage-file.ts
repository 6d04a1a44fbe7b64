import type { ByteSink } from './bytes.js';
import type { Compressor } from './compression/compressor.js';
import type { OpenStaged, StagingAddress } from './outputs.js';

export interface FilePlan {
  readonly staging: StagingAddress;
  /** Missing for a fragment, which is only read back. */
  readonly name?: string;
}

/** Has `fill` write a new staged file, which is gone again if that fails. */
export async function stageFile<T>(
  { staging, name }: FilePlan,
  open: OpenStaged,
  fill: (sink: ByteSink) => Promise<T>,
): Promise<{ id: string; bytes: number; receipt: unknown; result: T }> {
  const id = crypto.getRandomValues(new Uint32Array(3)).join('-');
  const file = await open(staging, id, name);
  let bytes = 0;
  try {
    const result = await fill({
      write(chunk) {
        bytes += chunk.length;
        return file.write(chunk);
      },
    });
    return { id, bytes, receipt: await file.close(), result };
  } catch (error) {
    await file.abort();
    throw error;
  }
}

/** Has `fill` write to `sink` through the compressor, if there is one. */
export async function compressed<T>(
  sink: ByteSink,
  compressor: Compressor | undefined,
  fill: (sink: ByteSink) => Promise<T>,
): Promise<T> {
  const packed = await compressor?.compressing(sink);
  const result = await fill(packed ?? sink);
  await packed?.finish();
  return result;
}
