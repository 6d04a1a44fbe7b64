import { promisifyRequest as result } from 'idb-keyval';
import { MillraceError } from '../../errors.js';
import { describeBlob, openBlob } from '../../io/blob-source.js';
import type { Outputs, SavedFile, Staging } from '../../io/outputs.js';
import { readFailure } from '../../io/read-failure.js';
import { stageAnywhere } from '../../io/schemes.js';
import { outputExists } from '../../io/write-failure.js';
import { connect } from './database.js';
import { failSave, keysUnder, openStaged, SAVED_FILES } from './open-staged.js';
import { claimName, ifAbandoned } from './tab-claim.js';

interface Entry extends SavedFile {
  readonly save: string;
  readonly files: readonly { readonly id: string; readonly name: string }[];
}

export const outputs: Outputs = {
  stage: stageAnywhere(async ({ target, format, mode }) => {
    const overwrite = mode === 'overwrite';
    if (format !== 'object' || typeof target !== 'string') {
      const remedy = "Pass a WritableStream, such as a file handle's `createWritable()`, or use saveAsObjectFile.";
      throw new MillraceError('UNSUPPORTED', `A browser cannot save to '${target}'. ${remedy}`);
    }
    if (!overwrite && (await transact('readonly', (table) => entryOf(table, target)).catch(failSave))) {
      throw outputExists(target);
    }
    const staging = await beginSave().catch(failSave);
    return { ...staging, publish: (files) => publish(staging.address, files, target, overwrite).catch(failSave) };
  }),
  scratch: () => beginSave().catch(failSave),
  open: openStaged,
  catalog: {
    async list() {
      const entries = await transact('readonly', (table) => result<Entry[]>(table.getAll(keysUnder('name')))).catch(
        (error) => Promise.reject(readFailure(SAVED_FILES, error)),
      );
      return entries.map(({ name, bytes, savedAt }) => ({ name, bytes, savedAt }));
    },
    find: (name) =>
      transact('readonly', async (table) => {
        const entry = await entryOf(table, name);
        if (!entry) return undefined;
        const blobs = await Promise.all(entry.files.map(({ id }) => blobOf(table, entry.save, id)));
        return blobs.map((blob, i) => describeBlob(blob, `${name}/${entry.files[i].name}`));
      }).catch((error) => Promise.reject(readFailure(name, error))),
    delete: (name) =>
      transact('readwrite', async (table) => {
        const entry = await entryOf(table, name);
        if (!entry) return false;
        table.delete(keysUnder('piece', entry.save));
        table.delete(['name', name]);
        return true;
      }).catch(failSave),
  },
};

async function beginSave(): Promise<Omit<Staging, 'publish'>> {
  const pending = await transact('readonly', (table) => result(table.getAllKeys(keysUnder('pending'))));
  await Promise.allSettled((pending as string[][]).map(([, save]) => ifAbandoned(save, () => discard(save))));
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

function publish(save: string, files: Entry['files'], name: string, overwrite: boolean): Promise<void> {
  return transact('readwrite', async (table) => {
    const old = await entryOf(table, name);
    if (old && !overwrite) throw outputExists(name);
    if (!(await result(table.count(['pending', save])))) throw new Error('its data was cleared while the job ran');
    if (old) table.delete(keysUnder('piece', old.save));

    const published = new Set(files.map(({ id }) => id));
    const range = keysUnder('piece', save);
    const [keys, pieces] = await Promise.all([result(table.getAllKeys(range)), result<Blob[]>(table.getAll(range))]);
    let bytes = 0;
    for (const [i, key] of (keys as string[][]).entries()) {
      if (published.has(key[2])) bytes += pieces[i].size;
      else table.delete(key);
    }
    table.put({ name, bytes, savedAt: new Date(), save, files } satisfies Entry, ['name', name]);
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

function entryOf(table: IDBObjectStore, name: string): Promise<Entry | undefined> {
  return result(table.get(['name', name]));
}

async function blobOf(table: IDBObjectStore, save: string, id: string): Promise<Blob> {
  return new Blob(await result<Blob[]>(table.getAll(keysUnder('piece', save, id))));
}

/** One transaction on a connection of its own, so that nothing stays open between saves. */
function transact<T>(mode: IDBTransactionMode, work: (table: IDBObjectStore) => Promise<T>): Promise<T> {
  const { use, close } = connect(SAVED_FILES, true);
  return use(mode, async (table) => (await Promise.all([work(table), result(table.transaction)]))[0]).finally(close);
}
