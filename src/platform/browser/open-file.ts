import { type BlobLocation, openBlob } from '../../io/blob-source.js';
import { fileOpener } from '../../io/schemes.js';
import { streamBlob } from './blob-stream.js';

export const openFile = fileOpener({
  blob(file, location: BlobLocation) {
    const plain = openBlob(file, location);
    return { ...plain, stream: (start) => streamBlob(location.blob, start, plain) };
  },
});
