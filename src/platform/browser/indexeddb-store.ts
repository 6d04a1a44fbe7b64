import { del, get, set } from 'idb-keyval';
import type { BlockStore } from '../../storage/block-store.js';
import { storeFailure } from '../../storage/store-failure.js';
import { connect } from './database.js';
import { unshared } from './opfs-store.js';

export const INDEXEDDB = "the browser's IndexedDB";
/** Briefly, because a Blob keeps its space after another thread has deleted its block. */
const BLOBS_KEPT_MS = 2000;

/** One Blob for each block, since a range of a Blob can be read without loading the rest. */
export function openIndexedDbStore(name: string): BlockStore {
  const { use, close } = connect(name, false);
  const fail = (error: unknown): never => {
    throw storeFailure(INDEXEDDB, error);
  };
  // Handles only. A shuffle reads each block in many ranges, and a transaction costs as much as a range does.
  const blobs = new Map<string, Blob>();
  return {
    put: (key, bytes) => set(key, new Blob([unshared(bytes)]), use).catch(fail),
    async get(key, start, end) {
      const blob = blobs.get(key) ?? (await get<Blob>(key, use).catch(fail));
      if (!blob) return undefined;
      if (blobs.size === 0) setTimeout(() => blobs.clear(), BLOBS_KEPT_MS);
      blobs.set(key, blob);
      const range = blob.slice(start, Math.min(end, blob.size));
      return range.arrayBuffer().then(
        (buffer) => new Uint8Array(buffer),
        () => undefined,
      );
    },
    delete(key) {
      blobs.delete(key);
      return del(key, use).catch(fail);
    },
    close,
  };
}
