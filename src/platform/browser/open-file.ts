import { type BlobLocation, openBlob } from '../../formats/blob-source.js';
import type { ByteSource, FileRef } from '../../formats/format.js';
import { type HttpLocation, openHttp } from '../../formats/http-source.js';
import { streamBlob } from './blob-stream.js';

export async function openFile(file: FileRef): Promise<ByteSource> {
  const location = file.location as BlobLocation | HttpLocation;
  if (location.kind === 'http') return openHttp(file, location);
  const plain = openBlob(file, location);
  return { ...plain, stream: (start) => streamBlob(location.blob, start, plain) };
}
