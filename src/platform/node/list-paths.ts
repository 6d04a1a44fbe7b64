import type { Stats } from 'node:fs';
import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { basename, isAbsolute, join, resolve, sep } from 'node:path';
import { MillraceError } from '../../errors.js';
import type { FileRef } from '../../io/bytes.js';
import { readFailure } from '../../io/read-failure.js';
import { errorCode } from './descriptors.js';
import type { PathLocation } from './open-file.js';

/** What Spark and Millrace leave beside their data. */
const MARKER = /^_(SUCCESS|(common_)?metadata|temporary|(started|committed)_\d+)$/;

/** The files that a path, a directory or a glob names, ordered by name. */
export async function listPaths(pattern: string): Promise<FileRef[]> {
  // A name that exists is taken as it is, so `report [1].csv` needs no escaping.
  const entry = await stat(pattern).catch((error) => {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return undefined;
    throw readFailure(pattern, error);
  });
  if (entry && !entry.isDirectory()) return [await describe(pattern, entry)];

  const found = new Map<string, FileRef>();
  await collect(entry ? [pattern] : await expand(pattern), [], found);
  if (found.size === 0) {
    const from = isAbsolute(pattern) ? '' : ` (from ${process.cwd()})`;
    const message = entry
      ? `The directory '${pattern}' holds no files to read. Names that start with '.' or '_' are skipped.`
      : `No file matches '${pattern}'${from}.`;
    throw new MillraceError('NO_INPUT', message, { pattern });
  }
  return [...found.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}

async function expand(pattern: string): Promise<string[]> {
  if (!/[*?[{(]/.test(pattern)) return [];
  const { glob } = await import('tinyglobby');
  const matches = await glob(sep === '/' ? pattern : pattern.replaceAll(sep, '/'), {
    absolute: isAbsolute(pattern),
    expandDirectories: false,
    onlyFiles: false,
  });
  const wantsMarkers = basename(pattern).startsWith('_');
  return matches.filter((path) => wantsMarkers || !MARKER.test(basename(path)));
}

async function collect(paths: string[], ancestors: string[], found: Map<string, FileRef>): Promise<void> {
  const visit = async (path: string): Promise<void> => {
    try {
      const entry = await stat(path);
      if (!entry.isDirectory()) {
        found.set(resolve(path), await describe(path, entry));
        return;
      }
      const real = await realpath(path);
      if (ancestors.includes(real)) return;
      const children = (await readdir(path)).filter(isVisible).map((name) => join(path, name));
      await collect(children, [...ancestors, real], found);
    } catch (error) {
      throw readFailure(path, error);
    }
  };
  for (let i = 0; i < paths.length; i += 64) await Promise.all(paths.slice(i, i + 64).map(visit));
}

/** Spark's rule, by which `_day=1` is a partition of a table and not hidden. */
function isVisible(name: string): boolean {
  return !name.startsWith('.') && (!name.startsWith('_') || name.includes('='));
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
