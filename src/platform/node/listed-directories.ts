// What the directories around a file say of it: a table's log, the types of partitions, or a save that has not ended.

import { readdir, readFile, stat } from 'node:fs/promises';
import { basename, dirname, join, relative, sep } from 'node:path';
import type { FileRef, PartitionColumn } from '../../io/bytes.js';
import { isHiveDirectory } from '../../io/hive-names.js';
import { COMMITTING, isMarker, tableFormatOf } from '../../io/listing-rules.js';
import { readFailure } from '../../io/read-failure.js';
import { declaredIn, SUCCESS } from '../../io/success-file.js';
import { currentFiles } from '../../io/table-logs.js';
import { reasonOf } from '../../storage/store-failure.js';
import { finishMerge, isMerging } from './output-merge.js';
import { finishSwap } from './output-swap.js';

/** What holds for all the files in one directory. */
interface Surroundings extends Pick<FileRef, 'declared' | 'doubt'> {
  readonly table?: { readonly root: string; has(path: string): boolean };
}

/** A root, and the directories above it as far as it may be a part of their table. */
function chainOf(root: string): string[] {
  const chain = [root];
  for (let at = root; isHiveDirectory(basename(at)) || basename(at) === 'data'; at = dirname(at))
    chain.push(dirname(at));
  return chain;
}

/** Completes the saves that have been committed around a root. The result changes with each later one. */
export async function settledVersion(root: string): Promise<string> {
  const stamps: unknown[] = [];
  for (const directory of chainOf(root).reverse()) {
    finishSwap(directory);
    await finishSave(directory);
    const [own, marker] = await Promise.all(
      [directory, join(directory, SUCCESS)].map((path) => stat(path).catch(() => {})),
    );
    stamps.push(own?.ino, marker?.ino, marker?.ctimeMs);
  }
  return stamps.join();
}

async function finishSave(directory: string): Promise<void> {
  if (!(await isMerging(directory))) return;
  await finishMerge(directory).catch((error) => {
    const remedy = 'Try again, or read it once as a user who may write to it.';
    throw readFailure(
      directory,
      `a save to it has not ended, and cannot be ended from here (${reasonOf(error)}). ${remedy}`,
    );
  });
}

/** The directories of one listing, each of which is read once. Paths are absolute. */
export class ListedDirectories {
  private readonly listed = new Map<string, Promise<string[]>>();
  private readonly surroundings = new Map<string, Promise<Surroundings>>();
  private readonly unfinished: string[] = [];
  private readonly top: string;

  constructor(readonly root: string) {
    this.top = chainOf(root).pop() as string;
  }

  entries(directory: string): Promise<string[]> {
    const read = async () => {
      const names = await readdir(directory);
      if (names.includes(COMMITTING) && (await isMerging(directory))) this.unfinished.push(directory);
      return names;
    };
    if (!this.listed.has(directory)) this.listed.set(directory, read());
    return this.listed.get(directory) as Promise<string[]>;
  }

  /** Completes the saves that the listing has met, and says whether there were any. */
  async finishSaves(): Promise<boolean> {
    for (const directory of this.unfinished) await finishSave(directory);
    return this.unfinished.length > 0;
  }

  /** The file with what its directories say, or undefined if its table's log leaves it out. */
  async place(path: string, file: FileRef, asStored: boolean): Promise<FileRef | undefined> {
    const directories = relative(this.root, dirname(path)).split(sep).filter(Boolean);
    if (asStored || directories.some(isMarker)) return { ...file, directories };
    const { table, ...rest } = await this.around(dirname(path));
    if (table && !table.has(relative(table.root, path).replaceAll(sep, '/'))) return undefined;
    return { ...file, directories, ...rest };
  }

  async declaredAt(directory: string): Promise<readonly PartitionColumn[] | undefined> {
    const path = join(directory, SUCCESS);
    return declaredIn(await readFile(path, 'utf8').catch(() => ''), path);
  }

  private around(directory: string): Promise<Surroundings> {
    if (!this.surroundings.has(directory)) this.surroundings.set(directory, this.inspect(directory));
    return this.surroundings.get(directory) as Promise<Surroundings>;
  }

  private async inspect(directory: string): Promise<Surroundings> {
    const isTop = directory === this.top || directory === dirname(directory);
    let found = isTop ? {} : await this.around(dirname(directory));
    const entries = (path: string) => this.entries(join(directory, path)).catch((): string[] => []);
    const names = await entries('');
    const format = tableFormatOf(names, names.includes('metadata') ? await entries('metadata') : []);
    // Only Iceberg keeps its files in `data`. Any other directory of that name is no part of a table beside it.
    const isBeside = relative(directory, this.root).split(sep)[0] === 'data';
    if (format && (!isBeside || format === 'Iceberg')) {
      const text = (path: string) =>
        readFile(join(directory, path), 'utf8').catch((error) => Promise.reject(readFailure(directory, error)));
      const has = await currentFiles({ name: directory, entries, text }, format);
      found = { ...found, table: { root: directory, has } };
    }
    if (isBeside) return found;
    const declared = names.includes(SUCCESS) && (await this.declaredAt(directory));
    if (declared) return { ...found, declared };
    if (!names.includes('_temporary') || names.includes(SUCCESS)) return found;
    const doubt = `'${directory}' has _temporary and no _SUCCESS, so the job that writes it has not ended, and rows may be missing. If they are all there, remove _temporary.`;
    return { ...found, doubt };
  }
}
