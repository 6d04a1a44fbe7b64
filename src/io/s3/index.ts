// What tasks need of S3. Workers get it as a script of its own, when a task first meets an s3:// URL.

import type { BlockStore } from '../../storage/block-store.js';
import type { ByteSource } from '../bytes.js';
import type { StagedFile } from '../outputs.js';
import { parseAddress } from './address.js';
import { Bucket } from './bucket.js';
import { S3Connection } from './connection.js';
import { unless } from './failures.js';
import type { S3Location } from './location.js';
import { Uploader } from './multipart.js';
import type { AskAccess } from './options.js';
import { fragmentKey, parseStaging, SAVE_HEADER } from './save-names.js';
import { openObject } from './source.js';
import type { MakeTransfer } from './transfer.js';

export { closingBehind } from './closing-behind.js';
export { openingAhead } from './opening-ahead.js';

export class S3Files {
  readonly connection: S3Connection;

  constructor(ask: AskAccess, makeTransfer: MakeTransfer | undefined) {
    this.connection = new S3Connection(ask, makeTransfer);
  }

  open(location: S3Location): ByteSource {
    return openObject(new Bucket(this.connection, location.bucket, 'read'), location);
  }

  /** One object for each block, under a URL that ends with a slash. */
  openStore(url: string): BlockStore {
    const { bucket: name, key: prefix } = parseAddress(url);
    const bucket = new Bucket(this.connection, name, 'save');
    return {
      // A copy, since shared memory cannot be sent.
      put: async (key, bytes) => void (await bucket.put(prefix + key, new Uint8Array(bytes))),
      async get(key, start, end) {
        if (end <= start) return new Uint8Array(0);
        const headers = { range: `bytes=${start}-${end - 1}` };
        const answer = await bucket.call(prefix + key, { headers }).catch(unless(416, 'NoSuchKey'));
        return answer?.status === 200 ? answer.bytes.slice(start, end) : answer?.bytes;
      },
      delete: (key) => bucket.delete(prefix + key),
    };
  }

  /** A file with a name is uploaded to its final key, and its receipt is the open upload. */
  openStaged(address: string, id: string, name: string | undefined): StagedFile {
    const { target, save } = parseStaging(address);
    const bucket = new Bucket(this.connection, target.bucket, 'save');
    const key = name === undefined ? fragmentKey(target.key, save, id) : target.key + name;
    const uploader = new Uploader(bucket, key, name === '' ? { [SAVE_HEADER]: save } : {});
    // While the rows are made. Sending a part hears of a failure.
    if (name !== undefined) uploader.start().catch(() => {});
    return {
      write: (bytes) => uploader.write(bytes),
      close: () => (name === undefined ? uploader.finish() : uploader.fill()),
      abort: () => uploader.abort(),
    };
  }
}
