// A writer's claim is a directory of its own inside the checkpoint, and each record is renamed into place from there.
// So removing a claim ends its writer's commits at once, whatever machine it runs on and however long it has paused.

import { existsSync, lstatSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { readdir, readFile, rename, rm, stat, unlink } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { type CheckpointPlace, MARKER, RECORD, SEGMENTS } from '../../io/lasting.js';
import { ifGone } from './output-merge.js';
import { inParallel, makeDirectory, syncDirectories, syncFiles } from './output-sync.js';
import { claimDirectory, type ScratchDirectory } from './scratch-directory.js';

const CLAIM = '.millrace-writer';

export function checkpointDirectory(root: string, name: string): CheckpointPlace {
  const segments = join(root, SEGMENTS);
  let own: ScratchDirectory | undefined;
  const namesIn = async (directory: string) => (await readdir(directory).catch(ifGone)) ?? [];

  async function replace(file: string, bytes: Uint8Array, before: Promise<unknown>[] = []): Promise<void> {
    const next = join((own as ScratchDirectory).path, file);
    const write = async () => {
      writeFileSync(next, bytes);
      await syncFiles([next]);
    };
    await Promise.all([write(), ...before]);
    renameSync(next, join(root, file));
    if (!existsSync(segments)) mkdirSync(segments);
    await syncDirectories([root]);
  }

  return {
    segments: { kind: 'fs', name: segments, lasting: true, checkpoint: name },
    async read() {
      // The marker first, as it is written second.
      const marker = await readFile(join(root, MARKER)).catch(ifGone);
      return { marker, record: await readFile(join(root, RECORD)).catch(ifGone) };
    },
    async entries() {
      if ((await stat(root).catch(ifGone))?.isDirectory() === false) return [basename(root)];
      return (await namesIn(root)).filter((entry) => !entry.startsWith(CLAIM));
    },
    async listSegments() {
      const sizes = new Map<string, number>();
      await inParallel(await namesIn(segments), async (key) => {
        const entry = await stat(join(segments, key)).catch(ifGone);
        if (entry?.isFile()) sizes.set(key, entry.size);
      });
      return sizes;
    },
    async claim() {
      await own?.remove();
      await makeDirectory(root);
      // This removes the claims of processes that are known to have ended.
      const claim = await claimDirectory(root, CLAIM);
      own = claim;
      const others = (await namesIn(root))
        .filter((entry) => entry.startsWith(CLAIM) && entry !== basename(claim.path))
        .map((entry) => join(root, entry));
      if (others.some((other) => areNeighbours(other, claim.path))) {
        await claim.remove();
        return false;
      }
      for (const other of others) {
        // Renamed first, which needs no rights inside it, and lets its writer add nothing more.
        const retired = `${other.replace(/\.gone$/, '')}.gone`;
        await rename(other, retired).catch(ifGone);
        await rm(retired, { recursive: true, force: true }).catch(() => {});
      }
      return true;
    },
    async write(record, fresh, ready) {
      const files = syncFiles(fresh.map((key) => join(segments, key)));
      const names = syncDirectories(fresh.length > 0 ? [segments] : []);
      try {
        await replace(RECORD, record, [files, names, ready as Promise<unknown>]);
      } catch (error) {
        if (existsSync((own as ScratchDirectory).path) || !existsSync(join(root, RECORD))) throw error;
        return false;
      }
      return true;
    },
    mark: (marker) => replace(MARKER, marker),
    delete: (key) => unlink(join(segments, key)).catch(ifGone),
    release: async () => own?.remove(),
  };
}

/** Whether two claims are of one user, host and container, so that the end of either's process would have been seen. */
function areNeighbours(other: string, own: string): boolean {
  const spaceOf = (path: string) => basename(path).slice(CLAIM.length).split('-')[1];
  const userOf = (path: string) => lstatSync(path, { throwIfNoEntry: false })?.uid;
  return !other.endsWith('.gone') && spaceOf(other) === spaceOf(own) && userOf(other) === userOf(own);
}
