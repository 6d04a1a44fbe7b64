import type { ByteSource, FileRef } from './bytes.js';
import { fileChanged, readFailure } from './read-failure.js';

export interface BlobLocation {
  readonly kind: 'blob';
  readonly blob: Blob;
}

/** Each read is a round trip to another process in a browser, so few large ones are best. */
const CHUNK = 1024 * 1024;

export function describeBlob(blob: Blob, name?: string): FileRef {
  const file = blob as Partial<File>;
  const location: BlobLocation = { kind: 'blob', blob };
  return { name: name ?? (file.webkitRelativePath || file.name || 'blob'), size: blob.size, seekable: true, location };
}

/** The content of a `blob:` or `data:` URL. */
export async function fetchBlob(url: URL): Promise<FileRef> {
  const name = url.protocol === 'blob:' ? url.href : 'data URL';
  try {
    return describeBlob(await (await fetch(url)).blob(), name);
  } catch (error) {
    throw readFailure(name, error);
  }
}

export function openBlob({ name }: FileRef, { blob }: BlobLocation): ByteSource {
  async function read(start: number, end: number): Promise<Uint8Array> {
    try {
      return new Uint8Array(await blob.slice(start, Math.min(end, blob.size)).arrayBuffer());
    } catch (error) {
      // A File is a snapshot, which stops being readable once the file on disk differs from it.
      const stale = ['NotReadableError', 'NotFoundError'].includes((error as Error).name);
      throw stale ? fileChanged(name, error) : readFailure(name, error);
    }
  }
  return {
    read,
    async *stream(start) {
      let next: Promise<Uint8Array> | undefined;
      for (let position = start; position < blob.size; position += CHUNK) {
        const chunk = await (next ?? read(position, position + CHUNK));
        // The next chunk loads while this one is scanned. Its failure matters only if it is asked for.
        next = read(position + CHUNK, position + 2 * CHUNK);
        next.catch(() => {});
        yield chunk;
      }
    },
    async close() {},
  };
}
