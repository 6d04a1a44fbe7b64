import { closeSync, existsSync, fsync, openSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { parallelBy } from '../../io/in-parallel.js';
import { errorCode } from './descriptors.js';

/** Enough for a file system to join them in one write of its journal, and few enough for a low limit on open files. */
export const inParallel = parallelBy(8);
/** Windows cannot open a directory, and some network file systems cannot sync at all. */
const CANNOT_SYNC = /^E(INVAL|NOTSUP|NOSYS|ISDIR|PERM|ACCES|BADF|NOENT)$/;

/** Waits until a power cut could not take back the content of these files. */
export function syncFiles(paths: Iterable<string>): Promise<void> {
  return inParallel(paths, (path) => sync(path, 'r+', /^E(INVAL|NOTSUP|NOSYS)$/));
}

/** The same for the names in these directories. */
export function syncDirectories(paths: Iterable<string>): Promise<void> {
  return inParallel(paths, (path) => sync(path, 'r', CANNOT_SYNC));
}

/** Makes a directory and those above it, durably. */
export async function makeDirectory(path: string): Promise<void> {
  const parents: string[] = [];
  for (let at = path; !existsSync(at) && at !== dirname(at); at = dirname(at)) parents.push(dirname(at));
  if (parents.length > 0) await mkdir(path, { recursive: true });
  await syncDirectories(parents);
}

async function sync(path: string, flags: string, harmless: RegExp): Promise<void> {
  try {
    // Only the sync goes to the thread pool. Each trip there counts in a stream's commit.
    const fd = openSync(path, flags);
    await promisify(fsync)(fd).finally(() => closeSync(fd));
  } catch (error) {
    if (!harmless.test(errorCode(error) ?? '')) throw error;
  }
}

/** Every directory that some paths pass through, '' for their root included, with parents first. */
export function directoriesOf(paths: readonly string[]): string[] {
  const found = new Set(['']);
  for (const path of paths) {
    for (let at = path.indexOf('/'); at >= 0; at = path.indexOf('/', at + 1)) found.add(path.slice(0, at));
  }
  return [...found];
}
