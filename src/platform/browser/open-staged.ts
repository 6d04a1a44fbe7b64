import { promisifyRequest } from 'idb-keyval';
import type { OpenStaged } from '../../io/outputs.js';
import { writeFailure } from '../../io/write-failure.js';
import { connect } from './database.js';
import { INDEXEDDB } from './indexeddb-store.js';
import { unshared } from './opfs-store.js';

/**
 * Saved files are in IndexedDB whatever `storage` is, because one transaction can replace a whole file there. Its keys:
 * `['piece', save, file, index]` is a Blob, `['pending', save]` marks a running save, `['name', name]` a finished one.
 */
export const SAVED_FILES = 'millrace-files';
const PIECE_BYTES = 4 * 1024 * 1024;

/** All keys that start with `prefix`. An array sorts after every number and string. */
export function keysUnder(...prefix: string[]): IDBKeyRange {
  return IDBKeyRange.bound(prefix, [...prefix, []]);
}

export function failSave(error: unknown): never {
  throw writeFailure(INDEXEDDB, error);
}

export const openStaged: OpenStaged = async (save, id) => {
  const database = connect(SAVED_FILES, false);
  let waiting: Blob[] = [];
  let waitingBytes = 0;
  let pieces = 0;

  function flush(): Promise<void> {
    const piece = new Blob(waiting);
    const key = ['piece', save, id, pieces++];
    waiting = [];
    waitingBytes = 0;
    return database.use('readwrite', async (table) => {
      // A task that outlives its save must not leave pieces that nothing would ever remove.
      if (!(await promisifyRequest(table.count(['pending', save])))) throw new Error('the save has ended');
      table.put(piece, key);
      await promisifyRequest(table.transaction);
    });
  }

  return {
    async write(bytes) {
      waiting.push(new Blob([unshared(bytes)]));
      waitingBytes += bytes.length;
      if (waitingBytes >= PIECE_BYTES) await flush().catch(failSave);
    },
    async close() {
      if (waitingBytes > 0) await flush().catch(failSave);
      await database.close();
    },
    async abort() {
      const removal = database.use('readwrite', (table) =>
        promisifyRequest(table.delete(keysUnder('piece', save, id))),
      );
      await removal.catch(() => {});
      await database.close();
    },
  };
};
