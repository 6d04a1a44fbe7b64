import { MillraceError } from '../errors.js';
import type { FileRef } from './bytes.js';
import type { FileSource, HttpOptions } from './files.js';

export interface ListOptions extends HttpOptions {
  /** The files are wanted for their own sake, and not for the rows of a table that they may belong to. */
  readonly asStored?: boolean;
}

const AT_ONCE = 8;

/** Checks what the user gave, and lists each item of it in turn. An item given twice is read twice, as in Spark. */
export async function listSources(
  source: FileSource,
  list: (item: string | URL | Blob) => Promise<FileRef[]>,
): Promise<FileRef[]> {
  // Any iterable serves as an array, so that the FileList of an <input> does.
  const many = typeof source === 'object' && source !== null && Symbol.iterator in source;
  const items = many ? [...source] : [source];
  if (items.length === 0) throw new MillraceError('NO_INPUT', 'The list of files to read is empty.');
  for (const item of items) {
    if ((typeof item === 'string' && item !== '') || item instanceof URL || item instanceof Blob) continue;
    const got = item === '' ? 'an empty string' : item === null ? 'null' : typeof item;
    const expected = 'a path, directory, glob, URL, File or Blob, or an array of them';
    throw new MillraceError('INVALID_ARGUMENT', `A file source must be ${expected}, but got ${got}.`);
  }
  const lists: FileRef[][] = [];
  for (let i = 0; i < items.length; i += AT_ONCE) {
    lists.push(...(await Promise.all(items.slice(i, i + AT_ONCE).map((item) => list(item)))));
  }
  return lists.flat();
}
