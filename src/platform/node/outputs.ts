import { existsSync, readdirSync } from 'node:fs';
import { mkdir, open, rename, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { MillraceError } from '../../errors.js';
import type { PartitionColumn } from '../../io/bytes.js';
import type { LastingOutputs } from '../../io/lasting.js';
import type { Destination, FinishedFile, Staging } from '../../io/outputs.js';
import { distinctSpelling } from '../../io/spelling.js';
import { SUCCESS, successText } from '../../io/success-file.js';
import { writeFailure } from '../../io/write-failure.js';
import { readFully } from './descriptors.js';
import { listPaths } from './list-paths.js';
import { openStaged } from './open-staged.js';
import { mergeInto } from './output-merge.js';
import { finishSwap, NEW, restoreOld, STAGING, swapIn } from './output-swap.js';
import { directoriesOf, inParallel, makeDirectory, syncDirectories, syncFiles } from './output-sync.js';
import { checkDirectories, checkTarget, resolveTarget } from './output-target.js';
import { claimDirectory, type ScratchDirectory } from './scratch-directory.js';

export const outputs: LastingOutputs = {
  stage: (destination) => saving(destination.target, () => stage(destination)),
  scratch: (tempDir = tmpdir()) =>
    saving(tempDir, async () => stagingIn(await claimDirectory(resolve(tempDir), 'millrace'))),
  open: openStaged,
  lasting: async () => (await import('./lasting.js')).lasting,
};

async function stage(destination: Destination): Promise<Staging> {
  const { target, mode } = destination;
  const path = resolveTarget(target);
  checkTarget(path, mode);
  await makeDirectory(dirname(path));
  // Beside the target, since a rename cannot cross file systems, and hidden, so that readers pass over it.
  const directory = await claimDirectory(dirname(path), STAGING, restoreOld);
  try {
    // Again, since the sweep may have put old output back.
    checkTarget(path, mode);
  } catch (error) {
    await directory.remove();
    throw error;
  }
  return {
    ...stagingIn(directory),
    present: async () => (existsSync(path) ? listPaths(path) : []),
    publish: (files, columns) => saving(target, () => publish(directory.path, path, destination, files, columns)),
  };
}

async function publish(
  staging: string,
  target: string,
  { mode, singleFile }: Destination,
  files: readonly FinishedFile[],
  columns: readonly PartitionColumn[] | undefined,
): Promise<void> {
  await syncFiles(files.map(({ id }) => join(staging, id)));
  if (singleFile) {
    await rename(join(staging, files[0].id), join(staging, NEW));
    return swapIn(staging, target, mode === 'overwrite', true);
  }
  const merges = mode === 'append' || mode === 'partitions';
  const names = await gather(staging, files, successText(columns), merges ? target : undefined);
  if (!merges) return swapIn(staging, target, mode === 'overwrite', false);
  finishSwap(target);
  try {
    return await swapIn(staging, target, false, false);
  } catch (error) {
    if (!(error instanceof MillraceError)) throw error;
  }
  checkTarget(target, mode);
  checkDirectories(target, directoriesOf(names));
  await mergeInto(target, staging, names, mode === 'partitions');
}

/** Lays the files out as they will be, which also shows that the file system takes their names. Gives those. */
async function gather(staging: string, files: readonly FinishedFile[], success: string, joining: string | undefined) {
  const root = join(staging, NEW);
  await mkdir(root);
  const spell = distinctSpelling(
    (directory) => (joining && existsSync(join(joining, directory)) ? readdirSync(join(joining, directory)) : []),
    existsSync(join(staging, NEW.toUpperCase())),
  );
  const names = files.map(({ name }) => spell(name));
  const directories = directoriesOf(names).map((name) => join(root, name));
  for (const path of directories.slice(1)) await mkdir(path);
  await inParallel(files.keys(), (at) => rename(join(staging, files[at].id), join(root, names[at])));
  await syncDirectories(directories);
  await writeFile(join(root, SUCCESS), success);
  await syncFiles([join(root, SUCCESS)]);
  await syncDirectories([root]);
  return names;
}

function stagingIn({ path, remove }: ScratchDirectory): Omit<Staging, 'publish'> {
  return {
    address: path,
    async *read(id) {
      const file = await saving(path, () => open(join(path, id)));
      try {
        const buffer = new Uint8Array(Math.min((await file.stat()).size, 1024 * 1024));
        const next = () => saving(path, () => readFully(file.fd, buffer, null));
        for (let count = await next(); count > 0; count = await next()) yield buffer.subarray(0, count);
      } finally {
        await file.close();
      }
    },
    discard: remove,
  };
}

function saving<T>(place: string | URL, step: () => Promise<T>): Promise<T> {
  return step().catch((error) => Promise.reject(writeFailure(`'${place}'`, error)));
}
