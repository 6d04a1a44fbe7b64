import { fileURLToPath } from 'node:url';
import type { Files } from '../../io/files.js';
import { type ListOptions, listSources } from '../../io/list-sources.js';
import { readFailure } from '../../io/read-failure.js';
import { importScript, listUrl } from '../../io/schemes.js';
import { copyBlob } from './copy-blob.js';
import { openFile } from './open-file.js';

export const files: Files = {
  list: (source, { asStored, ...options }: ListOptions) =>
    listSources(source, async (item) => {
      if (item instanceof Blob) return [await copyBlob(item)];
      const text = String(item);
      const isUrl = item instanceof URL || /^([a-z][a-z\d+.-]+:\/\/|file:\/|data:[^,]*,)/i.test(text);
      if (isUrl && !/^file:/i.test(text)) return listUrl(text, options);
      return (await import('./list-paths.js')).listPaths(isUrl ? pathOf(text) : text, asStored);
    }),
  open: (file) => openFile(file, importScript),
  quickInput: async () => (await import('./standard-input.js')).quickInput,
};

function pathOf(url: string): string {
  try {
    return fileURLToPath(url);
  } catch (error) {
    throw readFailure(url, error);
  }
}
