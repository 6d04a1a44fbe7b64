// With location.ts, all of this folder that every program carries. S3 is not in the table of schemes, because it needs the
// credentials of a context.

import type { BlockStore, StoreAddress } from '../../storage/block-store.js';
import type { ByteSource, FileRef } from '../bytes.js';
import type { OpenStaged } from '../outputs.js';
import type { LoadScript } from '../schemes.js';
import type * as script from './index.js';
import { isInS3, type S3Location } from './location.js';
import type { Opening } from './opening-ahead.js';

export const isS3 = (url: unknown): url is string | URL => /^s3:\/\//i.test(String(url));

export const loadS3 = (env: Opening) => env.load('s3') as Promise<typeof script>;

/** The same environment, for a task that reads `split`. `atEnd` takes what must be done when the task ends. */
export function readingAhead<Env extends Opening>(env: Env, split: unknown, atEnd: (close: () => void) => void): Env {
  let ahead: Promise<Pick<Opening, 'open'>> | undefined;
  const begin = async () => {
    const opener = (await loadS3(env)).openingAhead(split, env);
    atEnd(opener.close);
    return opener;
  };
  const open = async (file: FileRef) => {
    if (isInS3(file)) ahead ??= begin();
    return ((await ahead) ?? env).open(file);
  };
  return { ...env, open };
}

interface Openers {
  openFile(file: FileRef, load: LoadScript): Promise<ByteSource>;
  readonly openStaged: OpenStaged;
  openStore(address: StoreAddress): Promise<BlockStore>;
}

/** The same openers, but for files in S3. `connect` is called only for those. */
export function openersWithS3(
  { openFile, openStaged, openStore }: Openers,
  connect: () => Promise<script.S3Files>,
): Openers {
  return {
    async openFile(file, load) {
      return isInS3(file) ? (await connect()).open(file.location as S3Location) : openFile(file, load);
    },
    openStaged: async (address, id, name) =>
      isS3(address) ? (await connect()).openStaged(address, id, name) : openStaged(address, id, name),
    openStore: async (address) => (isS3(address.name) ? (await connect()).openStore(address.name) : openStore(address)),
  };
}
