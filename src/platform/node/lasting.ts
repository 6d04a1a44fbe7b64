import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MillraceError } from '../../errors.js';
import { withoutSecrets } from '../../io/http/secrets.js';
import type { LastingPlaces } from '../../io/lasting.js';
import { checkpointDirectory } from './checkpoint-directory.js';
import { appendTo } from './output-append.js';
import { watchDirectory } from './watched-directory.js';

export const lasting: LastingPlaces = {
  locate: (location) => realPath(pathOf(location)).replaceAll(sep, '/').replace(/\/?$/, '/'),
  checkpoint: (location) => checkpointDirectory(realPath(pathOf(location)), String(location)),
  append: (target, _format, owner) => appendTo(realPath(pathOf(target)), owner),
  watch: (directory) => watchDirectory(pathOf(directory)),
};

function pathOf(location: string | URL): string {
  const text = String(location);
  if (/^file:\//i.test(text)) return fileURLToPath(text);
  if (!(location instanceof URL) && !/^[a-z][a-z\d+.-]+:\/\//i.test(text)) return text;
  const remedy = 'Use a path, which on a cluster every node must see, or an s3:// URL.';
  throw new MillraceError('UNSUPPORTED', `A streaming query cannot use '${withoutSecrets(text)}'. ${remedy}`);
}

/** With links followed as far as it exists. */
function realPath(given: string): string {
  const path = resolve(given);
  if (existsSync(path)) return realpathSync.native(path);
  return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path));
}
