import type { BlockStore } from './block-store.js';

/** Keeps blocks in the calling thread's memory, outside any budget: for platforms with nowhere to write. */
export function memoryStore(): BlockStore {
  const blocks = new Map<string, Uint8Array>();
  return {
    async put(key, bytes) {
      blocks.set(key, new Uint8Array(bytes));
    },
    // A copy, because the caller may transfer the result to another thread.
    get: async (key, start, end) => blocks.get(key)?.slice(start, end),
    async delete(key) {
      blocks.delete(key);
    },
    async close() {
      blocks.clear();
    },
  };
}
