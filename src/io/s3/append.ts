// A stream's files wait as open uploads at their final keys, and each is published by completing its upload.

import type { Appender, SinkOwner } from '../lasting.js';
import { SUCCESS } from '../success-file.js';
import { nameOf } from './address.js';
import { type Bucket, inParallel } from './bucket.js';
import { DirectorySave } from './directory-save.js';
import { isRefusal } from './failures.js';
import { decodeManifest, encodeManifest } from './manifest.js';
import { abortUpload, completeUpload, type FilledUpload, openUploads } from './multipart.js';
import { newSaveId, stagingAddress } from './save-names.js';

export async function appendTo(bucket: Bucket, directory: string, { id, run }: SinkOwner): Promise<Appender> {
  const save = newSaveId();
  await new DirectorySave(bucket, directory, save, 'append').check();
  const ownName = new RegExp(`/part-[\\d-]+-${id}-(\\d+)[^/]*$`);
  let declared = '[]';

  return {
    address: stagingAddress({ bucket: bucket.name, key: directory }, save),
    async prepare(files, columns) {
      const key = directory + SUCCESS;
      while (columns.length > 0 && JSON.stringify(columns) !== declared) {
        const version = await bucket.find(key);
        const bytes = version && (await bucket.get(key));
        const { columns: _, ...old } = (bytes && decodeManifest(bytes, nameOf(bucket.request(key)))) ?? {};
        const manifest = encodeManifest({ columns, files: [], replaced: [], ...old });
        if (await bucket.put(key, manifest, version ?? 'absent')) declared = JSON.stringify(columns);
      }
      return files;
    },
    async sync() {},
    async publish(files) {
      const lost: string[] = [];
      await inParallel(files, async ({ name, receipt }) => {
        const upload = receipt as FilledUpload | undefined;
        try {
          if (upload?.key === directory + name) return await completeUpload(bucket, upload);
        } catch (error) {
          if (!isRefusal(error, 'NoSuchUpload')) throw error;
        }
        if (!(await bucket.find(directory + name))) lost.push(name);
      });
      return lost;
    },
    async sweep() {
      // No reader sees an open upload, and not every user may list them.
      const uploads = await openUploads(bucket, directory).catch(() => []);
      const stale = uploads.filter(({ key }) => Number(ownName.exec(`/${key}`)?.[1]) <= run);
      await inParallel(stale, (upload) => abortUpload(bucket, upload)).catch(() => {});
    },
  };
}
