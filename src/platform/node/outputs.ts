import { chmodSync, existsSync, linkSync, renameSync, writeFileSync } from 'node:fs';
import { mkdir, open, readFile, rename, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import type { Outputs, Staging } from '../../io/outputs.js';
import { stageAnywhere } from '../../io/schemes.js';
import { outputExists, writeFailure } from '../../io/write-failure.js';
import { errorCode, readFully } from './descriptors.js';
import { openStaged } from './open-staged.js';
import { checkTarget, resolveTarget } from './output-target.js';
import { claimDirectory, type ScratchDirectory } from './scratch-directory.js';

// What a staging directory holds besides the files of tasks.
const NEW = 'new';
const OLD = 'old';
const TARGET_NAME = 'target';

export const outputs: Outputs = {
  stage: stageAnywhere(({ target, mode, singleFile }) =>
    saving(target, async () => {
      const overwrite = mode === 'overwrite';
      const path = resolveTarget(target);
      checkTarget(path, overwrite);
      // Beside the target, since a rename cannot cross file systems, and hidden, so that readers pass over it.
      const directory = await claimDirectory(dirname(path), '.millrace', restoreOld);
      try {
        // Again, since the sweep may have put old output back.
        checkTarget(path, overwrite);
      } catch (error) {
        await directory.remove();
        throw error;
      }
      const publish: Staging['publish'] = (files) =>
        saving(target, async () => {
          // Old data is given up only for new data that a power cut cannot take back.
          if (existsSync(path)) for (const { id } of files) await flush(join(directory.path, id));
          if (singleFile) await rename(join(directory.path, files[0].id), join(directory.path, NEW));
          else await gather(directory.path, files);
          swapIn(directory.path, path, overwrite, singleFile);
        });
      return { ...stagingIn(directory), publish };
    }),
  ),
  scratch: (tempDir = tmpdir()) =>
    saving(tempDir, async () => stagingIn(await claimDirectory(resolve(tempDir), 'millrace'))),
  open: openStaged,
};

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

async function gather(staging: string, files: readonly { id: string; name: string }[]): Promise<void> {
  await mkdir(join(staging, NEW));
  for (const { id, name } of files) await rename(join(staging, id), join(staging, NEW, name));
  await writeFile(join(staging, NEW, '_SUCCESS'), '');
}

/** Synchronous, so that neither another save nor the exit of this process can come between its steps. */
function swapIn(staging: string, target: string, overwrite: boolean, singleFile: boolean): void {
  const fresh = join(staging, NEW);
  const existing = checkTarget(target, overwrite);
  // Output that was private stays private.
  if (existing?.isFile() === singleFile) chmodSync(fresh, existing.mode & 0o7777);
  if (!existing) {
    moveToVacant(fresh, target, singleFile);
  } else if (singleFile && existing.isFile()) {
    renameSync(fresh, target);
  } else {
    // No call that Node offers exchanges two directories. If the process is killed in between, see restoreOld.
    writeFileSync(join(staging, TARGET_NAME), basename(target));
    renameSync(target, join(staging, OLD));
    try {
      renameSync(fresh, target);
    } catch (error) {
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
    if (!isFile) throw error;
    // Some file systems have no hard links.
    renameSync(source, target);
  }
}

/** Puts back output that a killed process had moved aside and not yet replaced. */
async function restoreOld(staging: string): Promise<void> {
  if (!existsSync(join(staging, OLD)) || !existsSync(join(staging, NEW))) return;
  const target = join(dirname(staging), await readFile(join(staging, TARGET_NAME), 'utf8'));
  if (!existsSync(target)) await rename(join(staging, OLD), target);
}

async function flush(path: string): Promise<void> {
  const file = await open(path, 'r+');
  await file.sync().finally(() => file.close());
}

function saving<T>(place: string | URL, step: () => Promise<T>): Promise<T> {
  return step().catch((error) => Promise.reject(writeFailure(`'${place}'`, error)));
}
