// A stream's files wait in a directory that outlives its process, and each is published by one rename.

import { existsSync, mkdirSync, readdirSync, renameSync, rmdirSync } from 'node:fs';
import { readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { Appender, SinkOwner } from '../../io/lasting.js';
import { distinctSpelling } from '../../io/spelling.js';
import { SUCCESS, successText } from '../../io/success-file.js';
import { listPaths } from './list-paths.js';
import { ifGone } from './output-merge.js';
import { directoriesOf, inParallel, makeDirectory, syncDirectories, syncFiles } from './output-sync.js';
import { checkAdding, checkDirectories } from './output-target.js';
import { claimDirectory } from './scratch-directory.js';

const STAGING = '.millrace-sink';
const REMOVAL = { recursive: true, force: true };

export async function appendTo(target: string, { id, run }: SinkOwner): Promise<Appender> {
  checkAdding(target);
  await makeDirectory(target);
  // Copies of one checkpoint have the same id, and may write to targets side by side.
  const family = `${STAGING}-${basename(target).slice(0, 40)}-${id}-`;
  const homes = [dirname(target), target];
  const home = canStageBeside(target, `${family}probe`) ? homes[0] : homes[1];
  // With no checkpoint, nobody will come back for it.
  const scratch = run === 0 ? await claimDirectory(home, STAGING) : undefined;
  const staging = scratch?.path ?? join(home, family + run);
  await makeDirectory(staging);

  const entriesOf = (directory: string) =>
    existsSync(join(target, directory)) ? readdirSync(join(target, directory)) : [];
  const foldsCase = existsSync(join(home, basename(staging).toUpperCase()));
  let spell = distinctSpelling(entriesOf, foldsCase);
  let declared = (await readFile(join(target, SUCCESS), 'utf8').catch(ifGone)) ?? '';
  const unsynced = new Set<string>();
  let hasSweptEarlier = false;
  const makeDirectories = (names: readonly string[]) => {
    const directories = directoriesOf(names);
    checkDirectories(target, directories);
    for (const name of directories) mkdirSync(join(target, name), { recursive: true });
    return directories.map((name) => join(target, name));
  };

  return {
    address: staging,
    present: () => listPaths(target),
    async prepare(files, columns) {
      const named = files.map((file) => ({ ...file, name: spell(file.name) }));
      makeDirectories(named.map(({ name }) => name));
      if (columns.length > 0 && (successText(columns) !== declared || !existsSync(join(target, SUCCESS)))) {
        declared = successText(columns);
        await writeFile(join(staging, SUCCESS), declared);
        await syncFiles([join(staging, SUCCESS)]);
        // Hadoop would check it against the sum of its own.
        await rm(join(target, `.${SUCCESS}.crc`), REMOVAL);
        await rename(join(staging, SUCCESS), join(target, SUCCESS));
      }
      return named;
    },
    async sync(files) {
      const directories = [...unsynced, ...(files.length > 0 ? [staging] : [])];
      unsynced.clear();
      await Promise.all([syncFiles(files.map((file) => join(staging, file.id))), syncDirectories(directories)]);
    },
    async publish(files, by) {
      const from = (by !== run && homes.map((each) => join(each, family + by)).find(existsSync)) || staging;
      const lost: string[] = [];
      for (const path of makeDirectories(files.map(({ name }) => name))) unsynced.add(path);
      for (const { id: file, name } of files) {
        try {
          renameSync(join(from, file), join(target, name));
        } catch (error) {
          if (existsSync(join(from, file))) throw error;
          if (!existsSync(join(target, name))) lost.push(name);
        }
      }
      return lost;
    },
    async sweep(isLast) {
      spell = distinctSpelling(entriesOf, foldsCase);
      if (!isLast) await inParallel(await readdir(staging), (name) => rm(join(staging, name), REMOVAL));
      else if (scratch) await scratch.remove();
      else await rm(staging, REMOVAL);
      if (hasSweptEarlier) return;
      hasSweptEarlier = true;
      for (const each of homes) {
        for (const name of await readdir(each).catch(() => [])) {
          if (name.startsWith(family) && Number(name.slice(family.length)) < run) await rm(join(each, name), REMOVAL);
        }
      }
    },
  };
}

/** Beside the target, no glob for its files can see staged ones. But a rename cannot cross into a mount point. */
function canStageBeside(target: string, name: string): boolean {
  const [outside, inside] = [join(dirname(target), name), join(target, name)];
  try {
    mkdirSync(outside, { recursive: true });
    renameSync(outside, inside);
    return true;
  } catch {
    return false;
  } finally {
    for (const path of [outside, inside]) if (existsSync(path)) rmdirSync(path);
  }
}
