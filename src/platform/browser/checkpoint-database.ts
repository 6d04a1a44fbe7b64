// A checkpoint is a database of its own. Segments are Blobs under their keys, as in any store, and the other two files
// are bytes under keys that are arrays. A transaction replaces the record only if it is the one that was last seen.

import { del, promisifyRequest as result } from 'idb-keyval';
import { type CheckpointPlace, MARKER, RECORD, SEGMENTS } from '../../io/lasting.js';
import { connect } from './database.js';

export function checkpointDatabase(name: string): CheckpointPlace {
  const database = `millrace-checkpoint:${name}`;
  const { use, close } = connect(database, true, 'strict');
  let seen: Uint8Array | undefined;
  let unlock: (() => void) | undefined;
  let unlocked: Promise<unknown> | undefined;
  const fileIn = (table: IDBObjectStore, file: string) => result<Uint8Array | undefined>(table.get([file]));
  // Every string sorts before every array.
  const segmentKeys = () => IDBKeyRange.upperBound([], true);

  return {
    segments: { kind: 'indexeddb', name: database, lasting: true, checkpoint: name },
    read: () =>
      use('readonly', async (table) => {
        const [marker, record] = await Promise.all([fileIn(table, MARKER), fileIn(table, RECORD)]);
        seen = record;
        return { marker, record };
      }),
    entries: () => use('readonly', async (table) => ((await result(table.count())) > 0 ? [SEGMENTS] : [])),
    listSegments: () =>
      use('readonly', async (table) => {
        const keys = result(table.getAllKeys(segmentKeys()));
        const blobs = await result<Blob[]>(table.getAll(segmentKeys()));
        return new Map((await keys).map((key, at) => [key as string, blobs[at].size]));
      }),
    claim: () =>
      new Promise((resolve, reject) => {
        // Pages served over plain HTTP have no locks. There the newer writer takes over.
        if (!navigator.locks || unlock) return resolve(true);
        const hold = (lock: Lock | null) => {
          resolve(lock !== null);
          if (!lock) return undefined;
          return new Promise<void>((release) => {
            unlock = release;
          });
        };
        unlocked = navigator.locks.request(database, { ifAvailable: true }, hold).catch(reject);
      }),
    async write(record, _fresh, ready) {
      await ready;
      return use('readwrite', async (table) => {
        const now = await fileIn(table, RECORD);
        if (now && seen ? indexedDB.cmp(now, seen) !== 0 : now !== seen) return false;
        table.put(record, [RECORD]);
        await result(table.transaction);
        seen = record;
        return true;
      });
    },
    mark: (marker) =>
      use('readwrite', async (table) => {
        table.put(marker, [MARKER]);
        await result(table.transaction);
      }),
    delete: (key) => del(key, use),
    async release() {
      unlock?.();
      await Promise.all([close(), unlocked]);
    },
  };
}
