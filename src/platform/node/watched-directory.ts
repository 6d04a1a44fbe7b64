import { readdir, realpath, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { MillraceError } from '../../errors.js';
import type { Sighting, WatchedDirectory } from '../../io/lasting.js';
import { isVisible, tableFormatOf, tableRefusal } from '../../io/listing-rules.js';
import { readFailure } from '../../io/read-failure.js';
import { ListedDirectories } from './listed-directories.js';
import type { PathLocation } from './open-file.js';
import { ifGone } from './output-merge.js';
import { inParallel } from './output-sync.js';

/** Listing asks only for names, so that the files which have been read cost little. */
export function watchDirectory(given: string): WatchedDirectory {
  const root = resolve(given);
  const reading = <T>(name: string, step: Promise<T>) =>
    step.catch(ifGone).catch((error) => Promise.reject(readFailure(join(given, name), error)));

  async function collect(
    prefix: string,
    ancestors: readonly string[],
    found: string[],
    mayEnter: (directory: string) => boolean,
  ): Promise<void> {
    const real = await reading(prefix, realpath(join(root, prefix)));
    if (real === undefined || ancestors.includes(real)) return;
    const entries = (await reading(prefix, readdir(real, { withFileTypes: true }))) ?? [];
    const names = entries.map(({ name }) => name);
    const metadata = names.includes('metadata') ? await reading(prefix, readdir(join(real, 'metadata'))) : [];
    const format = tableFormatOf(names, metadata);
    if (format) throw tableRefusal(join(given, prefix), format);
    for (const entry of entries) {
      if (!isVisible(entry.name)) continue;
      const name = prefix + entry.name;
      const kind = entry.isSymbolicLink() ? await reading(name, stat(join(root, name))) : entry;
      if (kind?.isFile()) found.push(name);
      else if (kind?.isDirectory() && mayEnter(name)) await collect(`${name}/`, [...ancestors, real], found, mayEnter);
    }
  }

  return {
    pollMs: 25,
    async names(mayEnter) {
      if ((await reading('', stat(root)))?.isDirectory() === false) {
        const message = `files() takes each new file of a directory, and '${given}' is a file. Name its directory.`;
        throw new MillraceError('INVALID_ARGUMENT', message);
      }
      const found: string[] = [];
      await collect('', [], found, mayEnter);
      return found;
    },
    isMissing: async () => (await reading('', stat(root))) === undefined,
    async look(names) {
      const sightings: (Sighting | undefined)[] = names.map(() => undefined);
      const declared = await new ListedDirectories(root).declaredAt(root);
      await inParallel(names.keys(), async (at) => {
        const path = join(root, names[at]);
        const entry = await reading(names[at], stat(path));
        if (!entry?.isFile()) return;
        const { size, mtimeMs, ctimeMs } = entry;
        const location: PathLocation = { kind: 'path', path, modified: mtimeMs };
        const directories = names[at].split('/').slice(0, -1);
        sightings[at] = {
          file: { name: join(given, names[at]), size, seekable: true, location, directories, declared },
          version: `${size} ${Math.floor(mtimeMs)}`,
          // What came after the last write is a rename, or a tool's finishing touch. Windows delays the time of writes.
          written: ctimeMs > mtimeMs && process.platform !== 'win32' ? undefined : mtimeMs,
        };
      });
      return sightings;
    },
  };
}
