import picomatch from 'picomatch/posix.js';
import { MillraceError } from '../../errors.js';
import type { FileRef } from '../bytes.js';
import { isMarker, isVisible } from '../listing-rules.js';
import { SUCCESS } from '../success-file.js';
import { directoryOf, nameOf } from './address.js';
import type { Bucket, S3Object } from './bucket.js';
import { isRefusal, unless } from './failures.js';
import type { S3Location } from './location.js';
import { rootsAbove, type Snapshot, settledSnapshot } from './snapshot.js';
import { inTheirTables } from './tables.js';
import type { Tails } from './tails.js';

const WILDCARD = /[*?[{]|[!@+]?\(/;

/** The objects that a key, a directory or a glob names, ordered by key. A name that exists is taken as it is. */
export async function listObjects(bucket: Bucket, key: string, tails: Tails, asStored = false): Promise<FileRef[]> {
  const isDirectory = key === directoryOf(key);
  const directory = isDirectory ? key : `${key}/`;
  const wildcard = key.search(WILDCARD);
  // What will be asked next, if there is no such object, is asked at once. A name with an extension is likely to be one.
  const literal = wildcard >= 0 ? bucket.first(directory) : undefined;
  const early = wildcard >= 0 || /\.\w+$/.test(key) ? undefined : settledSnapshot(bucket, directory);
  const find = async () => {
    const found = asStored || wildcard >= 0 ? undefined : await tails.find(bucket, key);
    if (found) return found === 'absent' ? undefined : found;
    const object = await findObject(bucket, key);
    return object && locate(bucket, object);
  };
  const finding = isDirectory ? undefined : find();
  await Promise.allSettled([finding, literal, early]);
  const exact = await finding;
  if (exact) return [describe(exact)];

  const isGlob = wildcard >= 0 && !(await literal);
  const prefix = isGlob ? key.slice(0, wildcard) : directory;
  const root = directoryOf(prefix);
  const takes = isGlob ? globRule(key.slice(root.length)) : (path: string[]) => path.every(isVisible);
  const snapshot = await (early ?? settledSnapshot(bucket, prefix));
  const wanted = (each: string) => takes(each.slice(root.length).split('/'));
  const matches = snapshot.current.filter((object) => wanted(object.key)).sort((a, b) => (a.key < b.key ? -1 : 1));
  const objects = asStored ? matches : await inTheirTables(bucket, prefix, snapshot.current, matches);

  const name = nameOf(bucket.request(key));
  const doubt = doubtOf(bucket, name, snapshot, wanted);
  // A partitioned save of no rows has no files.
  const isEmptyTable = !isGlob && snapshot.manifests.get(root)?.files.length === 0;
  if (matches.length === 0 && !isEmptyTable) throw nothingIn(name, isGlob, snapshot);
  return objects.map((object, index) => ({
    ...describe(locate(bucket, object)),
    ...(index === 0 && doubt && { doubt }),
    directories: object.key.slice(root.length).split('/').slice(0, -1),
    declared: rootsAbove(object.key)
      .map((above) => snapshot.manifests.get(above)?.columns)
      .find((columns) => columns?.length),
  }));
}

async function findObject(bucket: Bucket, key: string): Promise<S3Object | undefined> {
  try {
    return await bucket.find(key);
  } catch (error) {
    if (!isRefusal(error, 'AccessDenied')) throw error;
    // The right to list may start only below this key, so a refusal is left for the listing of it as a directory.
    return bucket.probe(key).catch(unless('AccessDenied'));
  }
}

function locate({ name: bucket }: Bucket, object: S3Object): S3Location {
  return { kind: 's3', bucket, ...object };
}

function describe(location: S3Location): FileRef {
  return { name: nameOf(location), size: location.size, seekable: true, location };
}

/** As on a disk, a glob that matches a directory takes what is in it, and passes over markers unless it spells them. */
function globRule(pattern: string): (path: string[]) => boolean {
  const matches = picomatch(pattern.replace(/\/$/, ''), { nonegate: true });
  const spelt = pattern.split('/');
  const passedOver = (name: string) =>
    isMarker(name) && !spelt.some((part) => part === name || (part.startsWith('_') && picomatch.isMatch(name, part)));
  return (path) => {
    for (let depth = 1; depth <= path.length - (pattern.endsWith('/') ? 1 : 0); depth++) {
      if (passedOver(path[depth - 1])) return false;
      if (matches(path.slice(0, depth).join('/')) && path.slice(depth).every(isVisible)) return true;
    }
    return false;
  };
}

/** Why the files that are `wanted` may not be all of them. */
function doubtOf(bucket: Bucket, name: string, snapshot: Snapshot, wanted: (key: string) => boolean) {
  const full = (key: string) => nameOf(bucket.request(key));
  const missing = snapshot.missing.filter(wanted);
  if (missing.length > 0) {
    return (
      `'${name}' lacks ${missing.length} of the files that were saved there, such as '${full(missing[0])}', so their rows are not read. ` +
      `If they were deleted on purpose, the next save there takes them off the list in ${SUCCESS}, as does deleting that.`
    );
  }
  const keys = new Set(snapshot.current.map(({ key }) => key));
  const writing = new Set([...keys].flatMap((key) => /^(.*?\/)_temporary\//.exec(key)?.[1] ?? []));
  for (const directory of writing) {
    const isRead = (key: string) => key.startsWith(directory) && !key.includes('/_temporary/') && wanted(key);
    if (keys.has(directory + SUCCESS) || ![...keys].some(isRead)) continue;
    return `'${full(directory)}' has _temporary and no ${SUCCESS}, so the job that writes it has not ended, and rows may be missing. If they are all there, remove _temporary.`;
  }
  return undefined;
}

function nothingIn(pattern: string, isGlob: boolean, { current, uncommitted }: Snapshot): MillraceError {
  const message = isGlob
    ? `No object matches '${pattern}'.`
    : current.length > 0
      ? `'${pattern}' holds no files to read. Names that start with '.' or '_' are skipped.`
      : `There is no object or directory '${pattern}'. To read the keys that start this way, add *.`;
  const hint = /%[\da-f]{2}|\+/i.test(pattern) ? " A key is taken as it is written: '%20' and '+' are not spaces." : '';
  const saving = uncommitted.length > 0 ? ' A save there has not finished.' : '';
  return new MillraceError('NO_INPUT', message + hint + saving, { pattern });
}
