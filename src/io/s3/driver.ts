// What only the driver needs of S3. It is loaded when a program first names an s3:// URL.

import type { ByteSource, FileRef } from '../bytes.js';
import type { Destination, Staging } from '../outputs.js';
import { parseAddress } from './address.js';
import { Bucket } from './bucket.js';
import { S3Files } from './index.js';
import { listObjects } from './listing.js';
import type { S3Location } from './location.js';
import { stageSave } from './save.js';
import { Tails } from './tails.js';

export { accessFrom } from './access.js';

export class S3Driver extends S3Files {
  private readonly tails = new Tails();

  override open(location: S3Location): ByteSource {
    return this.tails.serving(location, super.open(location));
  }

  list(url: string | URL, asStored?: boolean): Promise<FileRef[]> {
    const { bucket, key } = parseAddress(url);
    return listObjects(new Bucket(this.connection, bucket, 'read'), key, this.tails, asStored);
  }

  stage(destination: Destination): Promise<Staging> {
    const target = parseAddress(destination.target);
    return stageSave(new Bucket(this.connection, target.bucket, 'save'), target, destination);
  }
}
