// The files in which a checkpoint keeps a query's state, as tasks see them.

import { checksum } from '../codec/checksum.js';
import { MillraceError } from '../errors.js';
import type { BlockStore, StoreAddress } from './block-store.js';
import { isOutOfSpace, reasonOf } from './store-failure.js';

/** Where a checkpoint's segments are, as plain data. */
export interface SegmentsAddress extends StoreAddress {
  readonly lasting: true;
  /** The checkpoint, as messages name it. */
  readonly checkpoint: string;
}

/** A file that is written once, under a key that is never used again. */
export interface SegmentFile {
  readonly key: string;
  readonly size: number;
  /** Of all its bytes. */
  readonly checksum: number;
}

export interface SegmentStore {
  /** The bytes may be reused once this settles. The driver makes them durable before it commits them. */
  put(key: string, bytes: Uint8Array): Promise<SegmentFile>;
  /** Exactly bytes `start` up to `end`. A segment that lacks them is damaged. */
  get(key: string, start: number, end: number): Promise<Uint8Array>;
  /** Lets go of a browser's connection. It removes nothing. */
  close(): Promise<void>;
}

/** `platform` is a task's or the driver's. Keys are those of a `BlockStore`, and must differ in more than their case. */
export async function openSegments(
  platform: { openStore(address: StoreAddress): Promise<BlockStore> },
  address: SegmentsAddress,
): Promise<SegmentStore> {
  const fail = (error: unknown): never => {
    throw checkpointFailure(address.checkpoint, error);
  };
  const store = await platform.openStore(address).catch(fail);
  return {
    async put(key, bytes) {
      const file = { key, size: bytes.length, checksum: checksum(bytes, 0, bytes.length) };
      await store.put(key, bytes).catch(fail);
      return file;
    },
    async get(key, start, end) {
      const bytes = await store.get(key, start, end).catch(fail);
      if (bytes?.length === end - start) return bytes;
      throw checkpointDamaged(address.checkpoint, `its segment '${key}' is ${bytes ? 'cut short' : 'missing'}`);
    },
    close: async () => store.close?.(),
  };
}

/** `how` is a clause, such as "its segment 'x' was changed". */
export function checkpointDamaged(checkpoint: string, how: string): MillraceError {
  const remedy =
    'Restore all of it from a copy. Or delete it, and what the query has written, to start again from the first row.';
  const message = `The checkpoint '${checkpoint}' is damaged: ${how}. ${remedy}`;
  return new MillraceError('CHECKPOINT_DAMAGED', message, { checkpoint });
}

/** For a place that could not do its work. */
export function checkpointFailure(checkpoint: string, error: unknown): MillraceError {
  // The stores speak of temporary data.
  const isOfStore = error instanceof MillraceError && error.code.startsWith('STORAGE_') && !('checkpoint' in error);
  const cause = isOfStore ? error.cause : error;
  if (cause instanceof MillraceError) return cause;
  const details = { cause, checkpoint };
  if (!isOutOfSpace(cause)) {
    return new MillraceError(
      'STORAGE_FAILED',
      `Cannot use the checkpoint '${checkpoint}': ${reasonOf(cause)}`,
      details,
    );
  }
  const message = `There is no room left for the checkpoint '${checkpoint}'. Free some space, and start the query again.`;
  return new MillraceError('STORAGE_FULL', message, details);
}
