// The list of a browser's object files. open-staged.ts describes the keys.

import { promisifyRequest as result } from 'idb-keyval';
import { describeBlob } from '../../io/blob-source.js';
import type { FileRef } from '../../io/bytes.js';
import type { SavedFile } from '../../io/outputs.js';
import { readFailure } from '../../io/read-failure.js';
import { connect } from './database.js';
import { keysUnder, SAVED_FILES } from './open-staged.js';

/** Starts the name of a stream's staging area, which outlives its tab. */
export const SINK = 'millrace-sink-';

export interface SavedPart {
  readonly id: string;
  readonly name: string;
  /** Missing if it is the entry's own. */
  readonly save?: string;
}

export interface Entry extends SavedFile {
  readonly save: string;
  readonly files: readonly SavedPart[];
}

/** With the files that streams have added. */
export async function entryOf(table: IDBObjectStore, name: string): Promise<Entry | undefined> {
  const entry = await result<Entry | undefined>(table.get(['name', name]));
  const added = await result<SavedPart[]>(table.getAll(keysUnder('added', name)));
  return entry && { ...entry, files: [...entry.files, ...added] };
}

export function findSaved(name: string): Promise<FileRef[] | undefined> {
  return transact('readonly', async (table) => {
    const entry = await entryOf(table, name);
    if (!entry) return undefined;
    const describe = async ({ id, name: path, save = entry.save }: SavedPart) => ({
      ...describeBlob(await blobOf(table, save, id), `${name}/${path}`),
      directories: path.split('/').slice(0, -1),
    });
    return Promise.all(entry.files.map(describe));
  }).catch((error) => Promise.reject(readFailure(name, error)));
}

export async function blobOf(table: IDBObjectStore, save: string, id: string): Promise<Blob> {
  return new Blob(await result<Blob[]>(table.getAll(keysUnder('piece', save, id))));
}

/** One transaction on a connection of its own, so that nothing stays open between saves. */
export function transact<T>(
  mode: IDBTransactionMode,
  work: (table: IDBObjectStore) => Promise<T>,
  durability?: IDBTransactionDurability,
): Promise<T> {
  const { use, close } = connect(SAVED_FILES, true, durability);
  return use(mode, async (table) => (await Promise.all([work(table), result(table.transaction)]))[0]).finally(close);
}
