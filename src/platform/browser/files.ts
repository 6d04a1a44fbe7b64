import type { Files } from '../../io/files.js';
import { importScript } from '../../io/schemes.js';
import { openFile } from './open-file.js';

export const files: Files = {
  list: async (source, options) => (await import('./list-files.js')).listFiles(source, options),
  open: (file) => openFile(file, importScript),
};
