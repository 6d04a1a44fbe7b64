import { closeSync, fstatSync, openSync } from 'node:fs';
import { unlink } from 'node:fs/promises';
import { join } from 'node:path';
import type { BlockStore, StoreAddress } from '../../storage/block-store.js';
import { storeFailure } from '../../storage/store-failure.js';
import { errorCode, readFully, uninitialisedBytes, writeFully } from './descriptors.js';

/** One file for each block. No descriptor outlives a call, so a block deleted by any thread frees its space at once. */
export async function openStore({ name: directory }: StoreAddress): Promise<BlockStore> {
  return {
    async put(key, bytes) {
      const path = join(directory, key);
      try {
        const fd = openSync(path, 'w', 0o600);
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
}
