import { closeSync, fstatSync, openSync } from 'node:fs';
import { unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import type { BlockStore, StoreAddress } from '../../storage/block-store.js';
import { storeFailure } from '../../storage/store-failure.js';
import { errorCode, readFully, uninitialisedBytes, writeFully } from './descriptors.js';

/** A task asks for hundreds of blocks at once, and a process may have few descriptors. A worker's calls block anyway. */
const OPEN_AT_ONCE = isMainThread ? 4 : 1;
const ignore = (): void => {};

/** One file for each block. No descriptor outlives a call, so a block deleted by any thread frees its space at once. */
export async function openStore({ name: directory, lasting }: StoreAddress): Promise<BlockStore> {
  const files: BlockStore = {
    async put(key, bytes) {
      const path = join(directory, key);
      try {
        const fd = openSync(path, 'w', lasting ? 0o666 : 0o600);
        try {
          await writeFully(fd, bytes);
        } finally {
          closeSync(fd);
        }
      } catch (error) {
        await unlink(path).catch(() => {});
        throw storeFailure(directory, error);
      }
    },
    async get(key, start, end) {
      try {
        const fd = openSync(join(directory, key), 'r');
        try {
          const bytes = uninitialisedBytes(Math.max(0, Math.min(end, fstatSync(fd).size) - start));
          const filled = await readFully(fd, bytes, start);
          return filled === bytes.length ? bytes : bytes.slice(0, filled);
        } finally {
          closeSync(fd);
        }
      } catch (error) {
        // A bad sector loses one block, which lineage can make again.
        if (errorCode(error) === 'ENOENT' || errorCode(error) === 'EIO') return undefined;
        throw storeFailure(directory, error);
      }
    },
    async delete(key) {
      try {
        await unlink(join(directory, key));
      } catch (error) {
        if (errorCode(error) !== 'ENOENT') throw storeFailure(directory, error);
      }
    },
  };
  const lanes: Promise<unknown>[] = Array.from({ length: OPEN_AT_ONCE }, () => Promise.resolve());
  const inTurn = <T>(use: () => Promise<T>): Promise<T> => {
    const done = (lanes.shift() as Promise<unknown>).then(use);
    // Without the result, which would keep a block in memory.
    lanes.push(done.then(ignore, ignore));
    return done;
  };
  return {
    ...files,
    put: (key, bytes) => inTurn(() => files.put(key, bytes)),
    get: (key, start, end) => inTurn(() => files.get(key, start, end)),
  };
}
