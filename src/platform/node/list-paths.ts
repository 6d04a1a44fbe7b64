import { readdir as readdirThen, type Stats } from 'node:fs';
import { readFile, realpath, stat } from 'node:fs/promises';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { MillraceError } from '../../errors.js';
import type { FileRef } from '../../io/bytes.js';
import { isMarker, isVisible } from '../../io/listing-rules.js';
import { readFailure } from '../../io/read-failure.js';
import { errorCode } from './descriptors.js';
import { ListedDirectories, settledVersion } from './listed-directories.js';
import type { PathLocation } from './open-file.js';

const WILDCARD = /[*?[{(]/;
const MAX_LISTINGS = 50;

/**
 * The files that a path, a directory or a glob names, ordered by name. With `asStored`, those of a table with a log are
 * taken as they are.
 */
export async function listPaths(pattern: string, asStored = false): Promise<FileRef[]> {
  for (let listings = 0; listings < MAX_LISTINGS; listings++) {
    // A name that exists is taken as it is, so `report [1].csv` needs no escaping.
    const entry = await entryAt(pattern);
    if (entry && !entry.isDirectory()) return [await describe(pattern, entry)];
    const root = resolve(entry ? pattern : fixedPart(pattern));
    const before = await settledVersion(root);
    const directories = new ListedDirectories(root);
    const listing = listOnce(pattern, directories, asStored);
    await listing.catch(() => {});
    // A listing that a save has overlapped may have some of its files, or fail on one that it removed.
    if (!(await directories.finishSaves()) && (await settledVersion(root)) === before) return listing;
  }
  throw readFailure(pattern, `saves kept changing it while it was listed, ${MAX_LISTINGS} times in a row.`);
}

async function listOnce(pattern: string, directories: ListedDirectories, asStored: boolean): Promise<FileRef[]> {
  const entry = await entryAt(pattern);
  if (entry && !entry.isDirectory()) return [await describe(pattern, entry)];
  const found = new Map<string, FileRef>();
  await collect(entry ? [pattern] : await expand(pattern, directories.root), [], found, directories);
  const files: FileRef[] = [];
  for (const [path, file] of found) {
    const placed = await directories.place(path, file, asStored);
    if (placed) files.push(placed);
  }
  if (files.length > 0 || found.size > 0) return files.sort((a, b) => (a.name < b.name ? -1 : 1));
  // A partitioned save of no rows has no files.
  if (entry && (await directories.declaredAt(directories.root))) return [];
  const from = isAbsolute(pattern) ? '' : ` (from ${process.cwd()})`;
  const message = entry
    ? `The directory '${pattern}' holds no files to read. Names that start with '.' or '_' are skipped.`
    : `No file matches '${pattern}'${from}.`;
  throw new MillraceError('NO_INPUT', message, { pattern });
}

function entryAt(path: string): Promise<Stats | undefined> {
  return stat(path).catch((error) => (isMissing(error) ? undefined : Promise.reject(readFailure(path, error))));
}

function isMissing(error: unknown): boolean {
  return errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR';
}

function withSlashes(path: string): string {
  return path.replaceAll(sep, '/');
}

/** What a glob has before its first segment with a wildcard. */
function fixedPart(pattern: string): string {
  const at = pattern.search(WILDCARD);
  return at < 0 ? pattern : pattern.slice(0, withSlashes(pattern).lastIndexOf('/', at) + 1);
}

async function expand(pattern: string, root: string): Promise<string[]> {
  if (!WILDCARD.test(pattern)) return [];
  const wild = withSlashes(pattern).slice(fixedPart(pattern).length).split('/');
  const isAsked = (name: string, isLast: boolean) =>
    wild.includes(name) ||
    (name[0] === '_' && (isLast ? wild.slice(-1) : wild.slice(0, -1)).some((part) => part[0] === '_'));
  const isWanted = (path: string) =>
    relative(root, path)
      .split(sep)
      .every((name, at, all) => !isMarker(name) || isAsked(name, at === all.length - 1));
  // The library passes over a directory that it cannot read, and its files would be missed in silence.
  let failure: MillraceError | undefined;
  const readdir = (path: string, options: { withFileTypes: true }, done: (error: unknown, entries: unknown) => void) =>
    readdirThen(path, options, (error, entries) => {
      if (error && !isMissing(error) && isWanted(path)) failure ??= readFailure(path, error);
      done(error, entries);
    });
  const { glob } = await import('tinyglobby');
  const matches = await glob(withSlashes(pattern), {
    absolute: isAbsolute(pattern),
    expandDirectories: false,
    onlyFiles: false,
    fs: { readdir: readdir as typeof readdirThen },
  });
  if (failure) throw failure;
  return matches.filter(isWanted);
}

async function collect(
  paths: string[],
  ancestors: string[],
  found: Map<string, FileRef>,
  directories: ListedDirectories,
): Promise<void> {
  const visit = async (path: string): Promise<void> => {
    try {
      const entry = await stat(path);
      if (!entry.isDirectory()) {
        found.set(resolve(path), await describe(path, entry));
        return;
      }
      const real = await realpath(path);
      if (ancestors.includes(real)) return;
      const children = (await directories.entries(resolve(path))).filter(isVisible).map((name) => join(path, name));
      await collect(children, [...ancestors, real], found, directories);
    } catch (error) {
      throw readFailure(path, error);
    }
  };
  for (let i = 0; i < paths.length; i += 64) await Promise.all(paths.slice(i, i + 64).map(visit));
}

async function describe(name: string, entry: Stats): Promise<FileRef> {
  if (!entry.isFile()) {
    const remedy = 'Pass a stream of it to `from`, or save it to a file first.';
    throw new MillraceError('UNSUPPORTED', `'${name}' is a pipe, socket or device, not a file. ${remedy}`);
  }
  const path = resolve(name);
  if (entry.size === 0) {
    // Files of virtual file systems claim to be empty, and have no fixed content to split.
    const content = await readFile(path).catch((error) => Promise.reject(readFailure(name, error)));
    const location = { kind: 'blob', blob: new Blob([content]) };
    if (content.length > 0) return { name, size: content.length, seekable: true, location };
  }
  const location: PathLocation = { kind: 'path', path, modified: entry.mtimeMs };
  return { name, size: entry.size, seekable: true, location };
}
