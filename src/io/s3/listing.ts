import picomatch from 'picomatch/posix.js';
import { MillraceError } from '../../errors.js';
import type { FileRef } from '../bytes.js';
import { isMarker, isVisible, tableFormatOf, tableRefusal } from '../listing-rules.js';
import { directoryOf, nameOf } from './address.js';
import type { Bucket, S3Object } from './bucket.js';
import { isRefusal, unless } from './failures.js';
import { MANIFEST } from './save-names.js';
import { rootsAbove, type Snapshot, settledSnapshot } from './snapshot.js';
import type { S3Location } from './source.js';

const WILDCARD = /[*?[{]|[!@+]?\(/;

/** The objects that a key, a directory or a glob names, ordered by key. A name that exists is taken as it is. */
export async function listObjects(bucket: Bucket, key: string): Promise<FileRef[]> {
  const isDirectory = key === directoryOf(key);
  const exact = isDirectory ? undefined : await findObject(bucket, key);
  if (exact) return [describe(bucket, exact)];

  const directory = isDirectory ? key : `${key}/`;
  const wildcard = key.search(WILDCARD);
  const isGlob = wildcard >= 0 && !(await bucket.first(directory));
  const prefix = isGlob ? key.slice(0, wildcard) : directory;
  const root = directoryOf(prefix);
  const takes = isGlob ? globRule(key.slice(root.length)) : (path: string[]) => path.every(isVisible);
  const snapshot = await settledSnapshot(bucket, prefix);
  const wanted = (each: string) => takes(each.slice(root.length).split('/'));
  const objects = snapshot.current.filter((object) => wanted(object.key)).sort((a, b) => (a.key < b.key ? -1 : 1));
  await refuseTables(bucket, prefix, snapshot, objects);

  const name = nameOf(bucket.request(key));
  const missing = snapshot.missing.filter(wanted).map((each) => nameOf(bucket.request(each)));
  const doubt =
    `'${name}' lacks ${missing.length} of the files that were saved there, such as '${missing[0]}', so their rows are not read. ` +
    `If they were deleted on purpose, the next save there takes them off the list in ${MANIFEST}, as does deleting that.`;
  if (objects.length === 0) throw nothingIn(name, isGlob, snapshot);
  return objects.map((object, index) => ({
    ...describe(bucket, object),
    ...(index === 0 && missing.length > 0 && { doubt }),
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

function describe({ name: bucket }: Bucket, object: S3Object): FileRef {
  const location: S3Location = { kind: 's3', bucket, ...object };
  return { name: nameOf({ bucket, key: object.key }), size: object.size, seekable: true, location };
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

/** Throws if one of the `objects` is in a table whose log decides which files count. */
async function refuseTables(bucket: Bucket, prefix: string, { current }: Snapshot, objects: readonly S3Object[]) {
  const entries = new Map<string, Set<string>>();
  const logs = rootsAbove(prefix).flatMap((root) =>
    root === prefix ? [] : ['_delta_log/', '_spark_metadata/', '.hoodie/'].map((log) => root + log),
  );
  const outside = await Promise.all(logs.map((log) => bucket.first(log).catch(unless('AccessDenied'))));
  for (const { key } of [...current, ...outside.filter((object) => object !== undefined)]) {
    let directory = '';
    for (const name of key.split('/')) {
      entries.set(directory, (entries.get(directory) ?? new Set<string>()).add(name));
      directory += `${name}/`;
    }
  }
  for (const [directory, names] of entries) {
    const format = tableFormatOf([...names], [...(entries.get(`${directory}metadata/`) ?? [])]);
    const isData = ({ key }: S3Object) =>
      key.startsWith(directory) && key.slice(directory.length).split('/').every(isVisible);
    if (format && objects.some(isData)) throw tableRefusal(nameOf(bucket.request(directory)), format);
  }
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
