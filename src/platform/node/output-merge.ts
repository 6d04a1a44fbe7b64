// Adds files to a directory that has some, all or nothing. One rename puts the files and a record of them inside the
// target, and from then on the save has happened. Whoever finds them there, writer or reader, moves them into place.
// Each move is a rename out of or into the save's own directory, so once that is gone a slow helper can do no harm,
// and nobody needs a lock or has to know whether the writer is alive.

import { mkdir, readdir, readFile, rename, rm, rmdir, writeFile } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { COMMITTING, isVisible } from '../../io/listing-rules.js';
import { newerVersion, SUCCESS } from '../../io/success-file.js';
import { errorCode } from './descriptors.js';
import { finishSwap, NEW, OLD } from './output-swap.js';
import { directoriesOf, inParallel, syncDirectories, syncFiles } from './output-sync.js';

interface CommitRecord {
  readonly version: number;
  readonly files: readonly string[];
  /** Whether the other files of their directories go. */
  readonly replaces: boolean;
}

const VERSION = 1;
const SAVE = 'save-';
const RECORD = 'record';
const DONE = '.done';
/** Each failed try means that another save got through. */
const MAX_TRIES = 1000;

/** `staging` has the `files` and `_SUCCESS` in its directory of new files, and they are synced. */
export async function mergeInto(target: string, staging: string, files: readonly string[], replaces: boolean) {
  const parcel = join(staging, COMMITTING);
  const commit = join(parcel, SAVE + crypto.randomUUID());
  await mkdir(join(commit, OLD), { recursive: true });
  await rename(join(staging, NEW), join(commit, NEW));
  await writeFile(join(commit, RECORD), JSON.stringify({ version: VERSION, files, replaces } satisfies CommitRecord));
  await syncFiles([join(commit, RECORD)]);
  await syncDirectories([commit, parcel]);
  for (let tries = 1; ; tries++) {
    finishSwap(target);
    await finishMerge(target);
    try {
      await rename(parcel, join(target, COMMITTING));
      break;
    } catch (error) {
      if (tries === MAX_TRIES || !/^E(NOTEMPTY|EXIST|PERM|NOENT)$/.test(errorCode(error) ?? '')) throw error;
    }
  }
  await syncDirectories([target]);
  await finishMerge(target).catch((cause) => {
    const outcome = 'The rows are saved. Once that is mended, the next read or save of it moves them into place.';
    throw new Error(`${cause.message}. ${outcome}`, { cause });
  });
}

/** Whether a save has been committed to `target` whose files may not all be in place. */
export async function isMerging(target: string): Promise<boolean> {
  const names = await readdir(join(target, COMMITTING)).catch(() => []);
  return names.some((name) => name.startsWith(SAVE) && !name.endsWith(DONE));
}

/** Completes the save that has been committed to `target`, if there is one. */
export async function finishMerge(target: string): Promise<void> {
  const parcel = join(target, COMMITTING);
  const names = await readdir(parcel).catch(ifGone);
  if (!names) return;
  for (const name of names) {
    const path = join(parcel, name);
    if (!name.startsWith(SAVE)) continue;
    const done = name.endsWith(DONE) ? path : path + DONE;
    if (done !== path) {
      await apply(path, target);
      await rename(path, done).catch(ifGone);
    }
    await rm(done, { recursive: true, force: true, maxRetries: 3 });
  }
  // It is not empty if the next save has come.
  await rmdir(parcel).catch(() => {});
}

async function apply(commit: string, target: string): Promise<void> {
  const text = await readFile(join(commit, RECORD), 'utf8').catch(ifGone);
  if (text === undefined) return;
  const { version, files, replaces } = JSON.parse(text) as CommitRecord;
  if (version !== VERSION) throw newerVersion(commit);
  if (files.some((name) => name.split(/[/\\]/).includes('..'))) throw new Error(`'${commit}' is damaged`);
  const directories = directoriesOf(files).map((name) => join(target, name));
  for (const path of directories.slice(1)) {
    await mkdir(path).catch((error) => (errorCode(error) === 'EEXIST' ? undefined : ifGone(error)));
  }
  const place = (name: string) => rename(join(commit, NEW, name), join(target, name)).catch(ifGone);
  await inParallel(files, place);

  const retire = (name: string) => rename(join(target, name), join(commit, OLD, crypto.randomUUID())).catch(ifGone);
  const fresh = new Set(files);
  await inParallel(new Set(replaces ? files.map(posix.dirname) : []), async (directory) => {
    for (const entry of (await readdir(join(target, directory), { withFileTypes: true }).catch(ifGone)) ?? []) {
      const name = posix.join(directory, entry.name);
      const isData = !entry.isDirectory() && isVisible(entry.name.replace(/^\.(.+)\.crc$/, '$1'));
      if (isData && !fresh.has(name)) await retire(name);
    }
  });
  await syncDirectories(directories);
  // Hadoop would check the new marker against the sum of its own.
  await retire(`.${SUCCESS}.crc`);
  await place(SUCCESS);
  await syncDirectories([target]);
}

/** For `catch`, where someone else may have done that step. */
export function ifGone(error: unknown): undefined {
  if (errorCode(error) !== 'ENOENT' && errorCode(error) !== 'ENOTDIR') throw error;
  return undefined;
}
