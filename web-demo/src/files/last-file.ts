// A page cannot open a file by its name, so a copy of the last one stays in this browser's storage.

import { createStore, del, get, set } from 'idb-keyval';
import { bytesOf, nameOf } from './source.js';

const MAX_COPY_BYTES = 300 << 20;
const KEY = 'last-file-v1';

export interface LastFile {
  readonly name: string;
  /** Undefined if they were too large to copy. */
  readonly files?: readonly File[];
}

const store = createStore('millrace-explorer', 'files');

/** Where storage is blocked or full, the user has to choose the file again. */
async function ifPossible<T>(work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch {
    return undefined;
  }
}

export async function remember(files: readonly File[]): Promise<void> {
  await forget();
  const last: LastFile = { name: nameOf(files), files: bytesOf(files) <= MAX_COPY_BYTES ? files : undefined };
  await ifPossible(() => set(KEY, last, store));
}

export function recall(): Promise<LastFile | undefined> {
  return ifPossible(() => get<LastFile>(KEY, store));
}

export function forget(): Promise<void> {
  return ifPossible(() => del(KEY, store));
}
