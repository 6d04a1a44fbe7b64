import { type BlobLocation, openBlob } from '../../io/blob-source.js';
import type { ByteSource, FileRef } from '../../io/bytes.js';
import { type HttpLocation, openHttp } from '../../io/http/source.js';
import { streamBlob } from './blob-stream.js';

export async function openFile(file: FileRef): Promise<ByteSource> {
  const location = file.location as BlobLocation | HttpLocation;
  if (location.kind === 'http') return openHttp(file, location);
  const plain = openBlob(file, location);
  return { ...plain, stream: (start) => streamBlob(location.blob, start, plain) };
}
