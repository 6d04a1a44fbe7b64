import { promisifyRequest as result } from 'idb-keyval';
import { MillraceError } from '../../errors.js';
import { describeBlob, openBlob } from '../../io/blob-source.js';
import type { FileRef } from '../../io/bytes.js';
import type { FinishedFile, Outputs, SavedFile, SaveMode, Staging } from '../../io/outputs.js';
import { readFailure } from '../../io/read-failure.js';
import { outputExists } from '../../io/write-failure.js';
import { connect } from './database.js';
import { failSave, keysUnder, openStaged, SAVED_FILES } from './open-staged.js';
import { claimName, ifAbandoned } from './tab-claim.js';

interface Entry extends SavedFile {
  readonly save: string;
  /** A file that an earlier save wrote names that save. */
  readonly files: readonly { readonly id: string; readonly name: string; readonly save?: string }[];
}

export const outputs: Outputs = {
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
      present: async () => (await find(target)) ?? [],
      publish: (files) => publish(staging.address, files, target, mode).catch(failSave),
    };
  },
  scratch: () => beginSave().catch(failSave),
  open: openStaged,
  catalog: {
    async list() {
      const entries = await transact('readonly', (table) => result<Entry[]>(table.getAll(keysUnder('name')))).catch(
        (error) => Promise.reject(readFailure(SAVED_FILES, error)),
      );
      return entries.map(({ name, bytes, savedAt }) => ({ name, bytes, savedAt }));
    },
    find,
    delete: (name) =>
      transact('readwrite', async (table) => {
        const entry = await entryOf(table, name);
        if (!entry) return false;
        for (const { id, save = entry.save } of entry.files) table.delete(keysUnder('piece', save, id));
        table.delete(['name', name]);
        return true;
      }).catch(failSave),
  },
};

function find(name: string): Promise<FileRef[] | undefined> {
  return transact('readonly', async (table) => {
    const entry = await entryOf(table, name);
    if (!entry) return undefined;
    const describe = async ({ id, name: path, save = entry.save }: Entry['files'][number]) => ({
      ...describeBlob(await blobOf(table, save, id), `${name}/${path}`),
      directories: path.split('/').slice(0, -1),
    });
    return Promise.all(entry.files.map(describe));
  }).catch((error) => Promise.reject(readFailure(name, error)));
}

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

function publish(save: string, fresh: readonly FinishedFile[], name: string, mode: SaveMode): Promise<void> {
  return transact('readwrite', async (table) => {
    const old = await entryOf(table, name);
    if (old && mode === 'fail') throw outputExists(name);
    if (!(await result(table.count(['pending', save])))) throw new Error('its data was cleared while the job ran');

    const directoryOf = (file: { name: string }) => file.name.slice(0, file.name.lastIndexOf('/') + 1);
    const replaced = new Set(mode === 'partitions' ? fresh.map(directoryOf) : []);
    const files: Required<Entry['files'][number]>[] = [];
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
