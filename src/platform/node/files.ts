import { fileURLToPath } from 'node:url';
import type { Files } from '../../io/files.js';
import { listSources } from '../../io/list-sources.js';
import { readFailure } from '../../io/read-failure.js';
import { listUrl } from '../../io/schemes.js';
import { copyBlob } from './copy-blob.js';
import { listPaths } from './list-paths.js';
import { openFile } from './open-file.js';

export const files: Files = {
  list: (source, options) =>
    listSources(source, async (item) => {
      if (item instanceof Blob) return [await copyBlob(item)];
      const text = String(item);
      if (item instanceof URL || /^([a-z][a-z\d+.-]+:\/\/|file:\/|data:[^,]*,)/i.test(text)) {
        return /^file:/i.test(text) ? listPaths(pathOf(text)) : listUrl(text, options);
      }
      return listPaths(text);
    }),
  open: openFile,
};

function pathOf(url: string): string {
  try {
    return fileURLToPath(url);
  } catch (error) {
    throw readFailure(url, error);
  }
}
