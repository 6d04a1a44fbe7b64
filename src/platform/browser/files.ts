import { describeBlob } from '../../io/blob-source.js';
import type { Files } from '../../io/files.js';
import { listSources } from '../../io/list-sources.js';
import { listUrl } from '../../io/schemes.js';
import { openFile } from './open-file.js';

export const files: Files = {
  list: (source, options) =>
    listSources(source, async (item) => {
      if (item instanceof Blob) return [describeBlob(item)];
      // Resolved here, because a worker made from a blob has no address that a path could be relative to.
      return listUrl(String(item), options, globalThis.document?.baseURI ?? globalThis.location?.href);
    }),
  open: openFile,
};
