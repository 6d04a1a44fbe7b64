import type { Bucket, S3Object } from './bucket.js';
import { inParallel } from './bucket.js';
import { abortUpload, openUploads } from './multipart.js';
import { ownerOf } from './save-names.js';

/** A save that has not renewed its marker for this long is taken for dead. If it is not, it fails without committing. */
export const DEAD_AFTER_MS = 60 * 60_000;

/** The ids of the dead saves among those that have these markers. `now` is by the store's clock, as they are. */
export function deadSaves(markers: ReadonlyMap<string, S3Object>, now: number): Set<string> {
  return new Set([...markers].filter(([, { modified }]) => now - modified > DEAD_AFTER_MS).map(([save]) => save));
}

export const belongsTo =
  (saves: ReadonlySet<string>) =>
  ({ key }: { readonly key: string }): boolean =>
    saves.has(ownerOf(key)?.save ?? '');

export function deleteAll(bucket: Bucket, objects: readonly { readonly key: string }[]): Promise<void> {
  return inParallel(objects, ({ key }) => bucket.delete(key));
}

/** Never fails: no reader sees an open upload, and not every user may list them. */
export async function abortUploads(bucket: Bucket, directory: string, saves: ReadonlySet<string>): Promise<void> {
  const uploads = await openUploads(bucket, directory).catch(() => []);
  await inParallel(uploads.filter(belongsTo(saves)), (upload) => abortUpload(bucket, upload)).catch(() => {});
}
