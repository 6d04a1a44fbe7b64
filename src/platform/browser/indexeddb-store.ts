import { del, get, set } from 'idb-keyval';
import type { BlockStore } from '../../storage/block-store.js';
import { storeFailure } from '../../storage/store-failure.js';
import { connect } from './database.js';
import { unshared } from './opfs-store.js';

export const INDEXEDDB = "the browser's IndexedDB";

/** One Blob for each block, since a range of a Blob can be read without loading the rest. */
export function openIndexedDbStore(name: string): BlockStore {
  const { use, close } = connect(name, false);
  const fail = (error: unknown): never => {
    throw storeFailure(INDEXEDDB, error);
  };
  return {
    put: (key, bytes) => set(key, new Blob([unshared(bytes)]), use).catch(fail),
    async get(key, start, end) {
      const blob = await get<Blob>(key, use).catch(fail);
      if (!blob) return undefined;
      const range = blob.slice(start, Math.min(end, blob.size));
      return range.arrayBuffer().then(
        (buffer) => new Uint8Array(buffer),
        () => undefined,
      );
    },
    delete: (key) => del(key, use).catch(fail),
    close,
  };
}
