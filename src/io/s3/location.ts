import type { FileRef } from '../bytes.js';
import type { S3Object } from './bucket.js';

/** The `location` of a file in S3. */
export interface S3Location extends S3Object {
  readonly kind: 's3';
  readonly bucket: string;
}

export const isInS3 = (file: FileRef): boolean => (file.location as S3Location | undefined)?.kind === 's3';
