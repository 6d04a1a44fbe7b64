import { MillraceError } from '../../errors.js';
import type { FileRef } from '../bytes.js';
import type { LastingPlaces, WatchedDirectory } from '../lasting.js';
import { nameOf, parseAddress } from './address.js';
import { appendTo } from './append.js';
import { Bucket } from './bucket.js';
import { checkpointPrefix } from './checkpoint-prefix.js';
import type { S3Connection } from './connection.js';
import type { Purpose } from './failures.js';
import { listObjects } from './listing.js';
import type { S3Location } from './location.js';
import { Tails } from './tails.js';

export function lastingInS3(connection: S3Connection): LastingPlaces {
  const directoryAt = (location: string | URL, purpose: Purpose) => {
    const { bucket, key } = parseAddress(location);
    return [new Bucket(connection, bucket, purpose), key.replace(/[^/]$/, '$&/')] as const;
  };
  return {
    locate(location) {
      const [bucket, prefix] = directoryAt(location, 'read');
      return nameOf(bucket.request(prefix));
    },
    checkpoint: (location) => checkpointPrefix(...directoryAt(location, 'save'), String(location)),
    append: (target, _format, owner) => appendTo(...directoryAt(target, 'save'), owner),
    watch: (directory) => watchPrefix(...directoryAt(directory, 'read')),
  };
}

/** A listing says all that is known of an object, and objects appear whole. */
function watchPrefix(bucket: Bucket, prefix: string): WatchedDirectory {
  let listed: Map<string, FileRef> | undefined;
  const locationOf = (file: FileRef) => file.location as S3Location;
  const list = async () => {
    const files = await listObjects(bucket, prefix, new Tails()).catch((error) => {
      // With a code of the store's, it is the bucket that is missing.
      if (error instanceof MillraceError && error.code === 'NO_INPUT' && !('s3Code' in error)) return [];
      throw error;
    });
    listed = new Map(files.map(({ doubt: _, ...file }) => [locationOf(file).key.slice(prefix.length), file]));
    return listed;
  };
  return {
    pollMs: 1000,
    names: async () => [...(await list()).keys()],
    async look(names) {
      const files = listed ?? (await list());
      return names.map((name) => {
        const file = files.get(name);
        return file && { file, version: `${file.size} ${locationOf(file).etag}`, written: undefined };
      });
    },
  };
}
