import { describeBlob } from '../../io/blob-source.js';
import type { FileRef } from '../../io/bytes.js';
import type { FileSource } from '../../io/files.js';
import { type ListOptions, listSources } from '../../io/list-sources.js';
import { listUrl } from '../../io/schemes.js';

export function listFiles(source: FileSource, { asStored: _, ...options }: ListOptions): Promise<FileRef[]> {
  return listSources(source, async (item) => {
    if (item instanceof Blob) {
      // Set for the files of a directory that the user picked, and starts with that directory's name.
      const path = (item as Partial<File>).webkitRelativePath;
      return [{ ...describeBlob(item), ...(path && { directories: path.split('/').slice(1, -1) }) }];
    }
    // Resolved here, because a worker made from a blob has no address that a path could be relative to.
    return listUrl(String(item), options, globalThis.document?.baseURI ?? globalThis.location?.href);
  });
}
