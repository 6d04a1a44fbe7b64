// The one file of this folder that every program carries. S3 is not in the table of schemes, because it needs the
// credentials of a context.

import type { ByteSource, FileRef } from '../bytes.js';
import type { OpenStaged } from '../outputs.js';
import type { LoadScript } from '../schemes.js';
import type { S3Files } from './index.js';
import type { S3Location } from './source.js';

export const isS3 = (url: unknown): url is string | URL => /^s3:\/\//i.test(String(url));

interface Openers {
  openFile(file: FileRef, load: LoadScript): Promise<ByteSource>;
  readonly openStaged: OpenStaged;
}

/** The same openers, but for files in S3. `connect` is called only for those. */
export function openersWithS3({ openFile, openStaged }: Openers, connect: () => Promise<S3Files>): Openers {
  return {
    async openFile(file, load) {
      const location = file.location as S3Location;
      return location.kind === 's3' ? (await connect()).open(location) : openFile(file, load);
    },
    openStaged: async (address, id, name) =>
      isS3(address) ? (await connect()).openStaged(address, id, name) : openStaged(address, id, name),
  };
}
