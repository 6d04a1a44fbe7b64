import { MillraceError } from '../../errors.js';
import { withoutSecrets } from '../../io/http/secrets.js';
import type { LastingPlaces } from '../../io/lasting.js';
import { checkpointDatabase } from './checkpoint-database.js';
import { appendTo } from './output-append.js';

export const lasting: LastingPlaces = {
  // A checkpoint and an object file are kept apart, whatever their names.
  locate: () => undefined,
  checkpoint: (location) => checkpointDatabase(nameOf(location)),
  async append(target, format, owner) {
    if (format === 'object') return appendTo(nameOf(target), owner);
    const remedy = "Use format: 'object' and read it with objectFile, or an s3:// URL, or a function as the sink.";
    throw new MillraceError('UNSUPPORTED', `A browser cannot keep ${format} files at '${nameOf(target)}'. ${remedy}`);
  },
  watch(directory) {
    const remedy = 'Use an s3:// URL, or a replayable source.';
    throw new MillraceError('UNSUPPORTED', `A browser has no directory '${nameOf(directory)}' to watch. ${remedy}`);
  },
};

function nameOf(location: string | URL): string {
  if (typeof location === 'string' && !/^[a-z][a-z\d+.-]+:\/\//i.test(location)) return location;
  const remedy = "Use a plain name, for the origin's storage, or an s3:// URL.";
  throw new MillraceError(
    'UNSUPPORTED',
    `A streaming query cannot use '${withoutSecrets(String(location))}'. ${remedy}`,
  );
}
