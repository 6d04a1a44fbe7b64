import { promisifyRequest as result } from 'idb-keyval';
import { MillraceError } from '../../errors.js';
import { describeBlob, openBlob } from '../../io/blob-source.js';
import type { LastingOutputs } from '../../io/lasting.js';
import type { FinishedFile, SaveMode, Staging } from '../../io/outputs.js';
import { readFailure } from '../../io/read-failure.js';
import { outputExists } from '../../io/write-failure.js';
import { failSave, keysUnder, openStaged, SAVED_FILES } from './open-staged.js';
import { blobOf, type Entry, entryOf, findSaved, type SavedPart, SINK, transact } from './saved-files.js';
import { claimName, ifAbandoned } from './tab-claim.js';

export const outputs: LastingOutputs = {
  async stage({ target, format, mode }) {
    if (format !== 'object' || typeof target !== 'string') {
      const remedy = "Pass a WritableStream, such as a file handle's `createWritable()`, or use saveAsObjectFile.";
      throw new MillraceError('UNSUPPORTED', `A browser cannot save to '${target}'. ${remedy}`);
    }
    if (mode === 'fail' && (await transact('readonly', (table) => entryOf(table, target)).catch(failSave))) {
      throw outputExists(target);
    }
    const staging = await beginSave().catch(failSave);
    return {
      ...staging,
      present: async () => (await findSaved(target)) ?? [],
      publish: (files) => publish(staging.address, files, target, mode).catch(failSave),
    };
  },
  scratch: () => beginSave().catch(failSave),
  open: openStaged,
  lasting: async () => (await import('./lasting.js')).lasting,
  catalog: {
    async list() {
      const entries = await transact('readonly', (table) => result<Entry[]>(table.getAll(keysUnder('name')))).catch(
        (error) => Promise.reject(readFailure(SAVED_FILES, error)),
      );
      return entries.map(({ name, bytes, savedAt }) => ({ name, bytes, savedAt }));
    },
    find: findSaved,
    delete: (name) =>
      transact('readwrite', async (table) => {
        const entry = await entryOf(table, name);
        if (!entry) return false;
        for (const { id, save = entry.save } of entry.files) table.delete(keysUnder('piece', save, id));
        table.delete(['name', name]);
        table.delete(keysUnder('added', name));
        return true;
      }).catch(failSave),
  },
};

async function beginSave(): Promise<Omit<Staging, 'publish'>> {
  const pending = await transact('readonly', (table) => result(table.getAllKeys(keysUnder('pending'))));
  const saves = (pending as string[][]).map(([, save]) => save).filter((save) => !save.startsWith(SINK));
  await Promise.allSettled(saves.map((save) => ifAbandoned(save, () => discard(save))));
  const { name: save, release } = await claimName('millrace-save-');
  try {
    await transact('readwrite', (table) => result(table.put(true, ['pending', save])));
  } catch (error) {
    release();
    throw error;
  }
  return {
    address: save,
    async *read(id) {
      const blob = await transact('readonly', (table) => blobOf(table, save, id)).catch(failSave);
      yield* openBlob(describeBlob(blob), { kind: 'blob', blob }).stream(0);
    },
    discard: () => discard(save).finally(release),
  };
}

function publish(save: string, fresh: readonly FinishedFile[], name: string, mode: SaveMode): Promise<void> {
  return transact('readwrite', async (table) => {
    const old = await entryOf(table, name);
    if (old && mode === 'fail') throw outputExists(name);
    if (!(await result(table.count(['pending', save])))) throw new Error('its data was cleared while the job ran');

    const directoryOf = (file: { name: string }) => file.name.slice(0, file.name.lastIndexOf('/') + 1);
    const replaced = new Set(mode === 'partitions' ? fresh.map(directoryOf) : []);
    const files: Required<SavedPart>[] = [];
    for (const file of old?.files.map((each) => ({ save: old.save, ...each })) ?? []) {
      if (mode !== 'overwrite' && !replaced.has(directoryOf(file))) files.push(file);
      else table.delete(keysUnder('piece', file.save, file.id));
    }
    for (const { id, name } of fresh) files.push({ id, name, save });

    const published = new Set(fresh.map(({ id }) => id));
    for (const key of (await result(table.getAllKeys(keysUnder('piece', save)))) as string[][]) {
      if (!published.has(key[2])) table.delete(key);
    }
    const blobs = await Promise.all(files.map((file) => blobOf(table, file.save, file.id)));
    const bytes = blobs.reduce((sum, blob) => sum + blob.size, 0);
    table.put({ name, bytes, savedAt: new Date(), save, files } satisfies Entry, ['name', name]);
    table.delete(keysUnder('added', name));
    table.delete(['pending', save]);
  });
}

function discard(save: string): Promise<void> {
  return transact('readwrite', async (table) => {
    if (!(await result(table.count(['pending', save])))) return;
    table.delete(keysUnder('piece', save));
    table.delete(['pending', save]);
  });
}
