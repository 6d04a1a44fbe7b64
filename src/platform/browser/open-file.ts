import { type BlobLocation, openBlob } from '../../formats/blob-source.js';
import type { ByteSource, FileRef } from '../../formats/format.js';
import { type HttpLocation, openHttp } from '../../formats/http-source.js';

export async function openFile(file: FileRef): Promise<ByteSource> {
  const location = file.location as BlobLocation | HttpLocation;
  return location.kind === 'http' ? openHttp(file, location) : openBlob(file, location);
}
