// Puts a whole file or directory in the place of whatever a target has.

import { chmodSync, existsSync, linkSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { rename, unlink, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { outputExists } from '../../io/write-failure.js';
import { errorCode } from './descriptors.js';
import { syncDirectories, syncFiles } from './output-sync.js';
import { checkTarget } from './output-target.js';

/** Starts the name of a staging directory. */
export const STAGING = '.millrace';
// What it holds besides the files of tasks.
export const NEW = 'new';
export const OLD = 'old';
const TARGET_NAME = 'target';

export async function swapIn(staging: string, target: string, overwrite: boolean, singleFile: boolean): Promise<void> {
  if (overwrite) {
    await writeFile(join(staging, TARGET_NAME), basename(target));
    await syncFiles([join(staging, TARGET_NAME)]);
  }
  swap(staging, target, overwrite, singleFile);
  // Hadoop would check the new file against the sum of the one that it wrote.
  if (singleFile) await unlink(join(dirname(target), `.${basename(target)}.crc`)).catch(() => {});
  // The old data is removed with the staging directory, after this.
  await syncDirectories([dirname(target)]);
}

/** Synchronous, so that neither another save nor the exit of this process can come between its steps. */
function swap(staging: string, target: string, overwrite: boolean, singleFile: boolean): void {
  const fresh = join(staging, NEW);
  const existing = checkTarget(target, overwrite ? 'overwrite' : 'fail');
  // Output that was private stays private.
  if (existing?.isFile() === singleFile) chmodSync(fresh, existing.mode & 0o7777);
  if (!existing) {
    moveToVacant(fresh, target, singleFile);
  } else if (singleFile && existing.isFile()) {
    renameSync(fresh, target);
  } else {
    // No call that Node offers exchanges two directories. For the moment in between, see finishSwap and restoreOld.
    renameSync(target, join(staging, OLD));
    try {
      renameSync(fresh, target);
    } catch (error) {
      if (!existsSync(fresh)) return;
      if (existsSync(target)) throw outputExists(target);
      renameSync(join(staging, OLD), target);
      throw error;
    }
  }
}

/** Fails if another process has taken the name since it was checked. */
function moveToVacant(source: string, target: string, isFile: boolean): void {
  try {
    // Renaming a file would replace the other's silently.
    (isFile ? linkSync : renameSync)(source, target);
  } catch (error) {
    if (errorCode(error) === 'EEXIST' || errorCode(error) === 'ENOTEMPTY') throw outputExists(target);
    if (!isFile) throw existsSync(target) ? outputExists(target) : error;
    // Some file systems have no hard links.
    renameSync(source, target);
  }
}

/** The name of the target, if this staging directory's save is between its two renames. */
function halfSwapped(staging: string): string | undefined {
  if (!existsSync(join(staging, OLD)) || !existsSync(join(staging, NEW))) return undefined;
  return readFileSync(join(staging, TARGET_NAME), 'utf8');
}

/** Puts back output that a killed process had moved aside and not yet replaced. */
export async function restoreOld(staging: string): Promise<void> {
  const name = halfSwapped(staging);
  const target = name && join(dirname(staging), name);
  if (target && !existsSync(target)) await rename(join(staging, OLD), target);
}

/** If `target` is missing because a save is between its two renames, does the second. Its process may be alive or not. */
export function finishSwap(target: string): void {
  if (existsSync(target)) return;
  try {
    for (const name of readdirSync(dirname(target))) {
      const staging = join(dirname(target), name);
      if (name.startsWith(`${STAGING}-`) && halfSwapped(staging) === basename(target)) {
        renameSync(join(staging, NEW), target);
      }
    }
  } catch {
    // Another process was quicker, or there is no such save that this one may touch.
  }
}
