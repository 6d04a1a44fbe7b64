import { SUCCESS } from '../success-file.js';
import { directoryOf, nameOf } from './address.js';
import type { Bucket, S3Object } from './bucket.js';
import { inParallel } from './bucket.js';
import { s3Failure, unless } from './failures.js';
import { decodeManifest, type Manifest } from './manifest.js';
import { ownerOf } from './save-names.js';

/** What is under a prefix, sorted by what the saves there have committed. */
export interface Snapshot {
  /** What counts: the files that a manifest lists, and whatever others have put there. */
  readonly current: readonly S3Object[];
  /** Of saves that are under way or died: their parts that no manifest lists, and their fragments. */
  readonly uncommitted: readonly S3Object[];
  /** What a manifest has replaced, and nobody has deleted yet. */
  readonly replaced: readonly S3Object[];
  /** By the id of their save. */
  readonly markers: ReadonlyMap<string, S3Object>;
  /** By their directory, which may be above the prefix. */
  readonly manifests: ReadonlyMap<string, Manifest>;
  /** The keys under the prefix that a manifest lists, and the listing lacks. */
  readonly missing: readonly string[];
  /** Whether it has signs of a commit that happened while it was taken. */
  readonly doubtful: boolean;
}

const MAX_LOOKS = 10;

/** A listing is not of one moment. So one that is doubtful is taken again, until two in a row agree. */
export async function settledSnapshot(bucket: Bucket, prefix: string): Promise<Snapshot> {
  let before: string | undefined;
  for (let looks = 0; looks < MAX_LOOKS; looks++) {
    const snapshot = await takeSnapshot(bucket, prefix);
    if (!snapshot.doubtful) return snapshot;
    const now = JSON.stringify([snapshot.current, Array.from(snapshot.manifests.values(), ({ save }) => save)]);
    if (now === before) return snapshot;
    before = now;
  }
  throw s3Failure(bucket.purpose, bucket.request(prefix), 'saves keep changing it faster than it can be listed.');
}

/** Manifests are read last. They are then at least as new as the listing, and a newer one shows as missing files. */
export async function takeSnapshot(bucket: Bucket, prefix: string): Promise<Snapshot> {
  const pages: S3Object[][] = [];
  for await (const page of bucket.pages(prefix)) pages.push(page);
  // Consoles show an empty object whose key ends with a slash as a folder.
  const objects = pages.flat().filter(({ key }) => !key.endsWith('/'));
  const roots = rootsAbove(prefix).filter((root) => root !== prefix || pages.length > 1);
  const seen = [...objects, ...(await Promise.all(roots.map((root) => bookkeepingIn(bucket, root)))).flat()];
  const markers = new Map<string, S3Object>();
  for (const object of seen) {
    const owner = ownerOf(object.key);
    if (owner?.role === 'marker') markers.set(owner.save, object);
  }
  const manifests = await readManifests(bucket, seen);

  const listed = new Set<string>();
  const gone = new Map<string, number | undefined>();
  for (const [root, { files, replaced }] of manifests) {
    for (const name of files) listed.add(root + name);
    for (const { name, modified } of replaced) gone.set(root + name, modified);
  }
  const sorted = { current: [] as S3Object[], uncommitted: [] as S3Object[], replaced: [] as S3Object[] };
  // Without a manifest to read afterwards, the commit of a save would go unnoticed.
  let doubtful = [...markers.values()].some(({ key }) => !manifests.has(directoryOf(key)));
  for (const object of objects) {
    const { key, modified } = object;
    const owner = listed.delete(key) ? undefined : ownerOf(key);
    if (gone.has(key) && (gone.get(key) ?? modified) === modified) sorted.replaced.push(object);
    else if (!owner) sorted.current.push(object);
    else if (owner.role === 'fragment' || (owner.role === 'part' && markers.has(owner.save))) {
      sorted.uncommitted.push(object);
    } else if (owner.role === 'part') {
      // It was copied here, or else its save began during the listing.
      sorted.current.push(object);
      doubtful = true;
    }
  }
  const missing = [...listed].filter((key) => key.startsWith(prefix) && !gone.has(key));
  return { ...sorted, markers, manifests, missing, doubtful: doubtful || missing.length > 0 };
}

/** Where a save that wrote to this key may have its manifest: in its directory, or above any Hive directories. */
export function rootsAbove(key: string): string[] {
  const roots = [directoryOf(key)];
  while (/=[^/]*\/$/.test(roots[0])) roots.unshift(directoryOf(roots[0].slice(0, -1)));
  return roots.reverse();
}

/** A user's rights may end at the prefix that they named. */
async function bookkeepingIn(bucket: Bucket, directory: string): Promise<S3Object[]> {
  return (await bucket.list(`${directory}_`, { delimiter: '/' }).catch(unless('AccessDenied'))) ?? [];
}

async function readManifests(bucket: Bucket, objects: readonly S3Object[]): Promise<Map<string, Manifest>> {
  const found = objects.filter(({ key, size }) => size > 0 && key === directoryOf(key) + SUCCESS);
  const keys = [...new Set(found.map(({ key }) => key))].sort();
  const read = new Map<string, Manifest | undefined>();
  await inParallel(keys, async (key) => {
    const bytes = await bucket.get(key);
    read.set(key, bytes && decodeManifest(bytes, nameOf(bucket.request(key))));
  });
  return new Map(keys.flatMap((key) => (read.get(key) ? [[directoryOf(key), read.get(key) as Manifest]] : [])));
}
