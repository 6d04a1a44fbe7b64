import type { BlockStore } from '../../storage/block-store.js';
import { storeFailure } from '../../storage/store-failure.js';

/** Only workers have these, so the DOM's types leave them out. */
interface SyncAccessHandle {
  write(bytes: Uint8Array, options: { at: number }): number;
  close(): void;
}
type FileHandle = FileSystemFileHandle & { createSyncAccessHandle?(): Promise<SyncAccessHandle> };

export const OPFS = "the browser's private file system (OPFS)";
const SNAPSHOTS_KEPT = 1024;

/** One file for each block. Reads go through `File` snapshots, which take no lock, so any thread may read or delete. */
export async function openOpfsStore(name: string): Promise<BlockStore> {
  const directory = await navigator.storage
    .getDirectory()
    .then((root) => root.getDirectoryHandle(name))
    .catch((error) => Promise.reject(storeFailure(OPFS, error)));
  const snapshots = new Map<string, File>();

  async function read(key: string, start: number, end: number): Promise<Uint8Array> {
    let file = snapshots.get(key);
    if (!file) {
      file = await (await directory.getFileHandle(key)).getFile();
      if (snapshots.size >= SNAPSHOTS_KEPT) snapshots.delete(snapshots.keys().next().value as string);
      snapshots.set(key, file);
    }
    return new Uint8Array(await file.slice(start, Math.min(end, file.size)).arrayBuffer());
  }

  return {
    async put(key, bytes) {
      try {
        await writeFile(await directory.getFileHandle(key, { create: true }), bytes);
      } catch (error) {
        await directory.removeEntry(key).catch(() => {});
        throw storeFailure(OPFS, error);
      }
    },
    async get(key, start, end) {
      for (let attempt = 1; ; attempt++) {
        try {
          return await read(key, start, end);
        } catch (error) {
          // A stale snapshot fails in a different way in each browser. A fresh one tells what happened.
          snapshots.delete(key);
          if (attempt === 1) continue;
          if (isNamed(error, 'NotFoundError') || isNamed(error, 'NotReadableError')) return undefined;
          throw storeFailure(OPFS, error);
        }
      }
    },
    async delete(key) {
      snapshots.delete(key);
      await removeEntry(directory, key);
    },
  };
}

async function writeFile(handle: FileHandle, bytes: Uint8Array): Promise<void> {
  if (handle.createSyncAccessHandle) {
    const access = await handle.createSyncAccessHandle();
    try {
      for (let at = 0; at < bytes.length; ) {
        const count = access.write(bytes.subarray(at), { at });
        // Firefox reports a full quota as a short write, and Chromium a full disk as an impossible count.
        if (count <= 0 || count > bytes.length - at) throw new DOMException('No room.', 'QuotaExceededError');
        at += count;
      }
    } finally {
      access.close();
    }
    return;
  }
  const stream = await handle.createWritable();
  try {
    await stream.write(unshared(bytes));
    await stream.close();
  } catch (error) {
    await stream.abort().catch(() => {});
    // Chromium may report a full quota as a broken pipe. Asking for the room alone gets the true answer.
    if (isNamed(error, 'AbortError')) await askForRoom(handle, bytes.length);
    throw error;
  }
}

async function askForRoom(handle: FileHandle, size: number): Promise<void> {
  const stream = await handle.createWritable();
  await stream.truncate(size).finally(() => stream.abort().catch(() => {}));
}

/** Waits for the lock of a killed worker, which a browser releases only once the worker has really stopped. */
export async function removeEntry(directory: FileSystemDirectoryHandle, name: string): Promise<void> {
  for (let delay = 10; ; delay *= 2) {
    try {
      return await directory.removeEntry(name, { recursive: true });
    } catch (error) {
      if (isNamed(error, 'NotFoundError')) return;
      const busy = isNamed(error, 'NoModificationAllowedError') || isNamed(error, 'InvalidModificationError');
      if (!busy || delay > 6000) throw storeFailure(OPFS, error);
      await new Promise((resolve) => setTimeout(resolve, delay));
    }
  }
}

/** Blobs and streams refuse views of shared memory. */
export function unshared(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  return bytes.buffer instanceof ArrayBuffer ? (bytes as Uint8Array<ArrayBuffer>) : new Uint8Array(bytes);
}

function isNamed(error: unknown, name: string): boolean {
  return (error as Error | null)?.name === name;
}
