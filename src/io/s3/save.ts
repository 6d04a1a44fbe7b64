import { MillraceError } from '../../errors.js';
import type { Destination, Staging } from '../outputs.js';
import { directoryOf, nameOf, type S3Address } from './address.js';
import type { Bucket } from './bucket.js';
import { DirectorySave } from './directory-save.js';
import { unless } from './failures.js';
import { FileSave } from './file-save.js';
import { fragmentKey, markerKey, newSaveId, stagingAddress } from './save-names.js';
import { openObject } from './source.js';
import { DEAD_AFTER_MS } from './sweep.js';

/** Checks the target, and marks a save to it as under way until it is discarded. */
export async function stageSave(bucket: Bucket, { key }: S3Address, destination: Destination): Promise<Staging> {
  const { mode, singleFile } = destination;
  const isDirectory = key === directoryOf(key);
  if (singleFile && isDirectory) {
    const message = `With singleFile, the target must end with the file's name, and '${nameOf(bucket.request(key))}' does not.`;
    throw new MillraceError('INVALID_ARGUMENT', message);
  }
  const target = singleFile || isDirectory ? key : `${key}/`;
  const saveId = newSaveId();
  const save = new (singleFile ? FileSave : DirectorySave)(bucket, target, saveId, mode);
  await save.check();
  const marker = markerKey(target, saveId);
  const empty = new Uint8Array(0);
  // With a condition, so that a store which has none refuses before any work is done.
  await bucket.put(marker, empty, 'absent');
  let beating: Promise<unknown> = Promise.resolve();
  const heartbeat = setInterval(() => {
    beating = bucket.put(marker, empty).catch(() => {});
  }, DEAD_AFTER_MS / 6);
  (heartbeat as { unref?(): void }).unref?.();

  return {
    address: stagingAddress({ bucket: bucket.name, key: target }, saveId),
    saveId,
    async *read(id) {
      const fragment = fragmentKey(target, saveId, id);
      const object = await bucket.probe(fragment).catch(unless(404));
      if (!object)
        throw new MillraceError('WRITE_FAILED', `'${nameOf(bucket.request(fragment))}' was deleted during its save.`);
      yield* openObject(bucket, object).stream(0);
    },
    publish: (files, columns) => save.publish(files, columns),
    async discard() {
      clearInterval(heartbeat);
      await beating;
      // The marker goes last, since it is what hides the rest from readers.
      if (await save.clear()) await bucket.delete(marker);
    },
  };
}
