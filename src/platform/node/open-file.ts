import { closeSync, fstatSync, openSync } from 'node:fs';
import type { ByteSource, FileRef } from '../../io/bytes.js';
import { openHttp } from '../../io/http/source.js';
import { fileChanged, readFailure } from '../../io/read-failure.js';
import { fileOpener } from '../../io/schemes.js';
import { errorCode, readFully, uninitialisedBytes } from './descriptors.js';
import { strictFetch } from './strict-fetch.js';

export interface PathLocation {
  readonly kind: 'path';
  readonly path: string;
  readonly modified: number;
}

/** Each is a trip through the reader's async generators, which V8 would optimise, at a loss, if there were many more. */
const CHUNK = 1024 * 1024;
const FIRST_CHUNK = 256 * 1024;
/** The buffer of the last stream that ended, for the next: a task may read thousands of files. */
let spare: Uint8Array | undefined;

export const openFile = fileOpener({ path: openPath, http: (file, location) => openHttp(file, location, strictFetch) });

function openPath(file: FileRef, { path, modified }: PathLocation): ByteSource {
  const size = file.size ?? 0;
  let fd: number;
  try {
    fd = openSync(path, 'r');
  } catch (error) {
    throw errorCode(error) === 'ENOENT' ? fileChanged(file.name, error) : readFailure(file.name, error);
  }
  let closed = false;
  const reading = new Set<Promise<number>>();

  async function fill(target: Uint8Array, position: number): Promise<Uint8Array> {
    // The descriptor's number may belong to another file by now.
    if (closed) throw readFailure(file.name, 'it is closed');
    const read = readFully(fd, target, position);
    reading.add(read);
    try {
      const filled = await read;
      // Checked after every read, so that no bytes of a newer version are ever passed on.
      const now = fstatSync(fd);
      if (filled < target.length || now.size !== size || now.mtimeMs !== modified) throw fileChanged(file.name);
      return target;
    } catch (error) {
      throw readFailure(file.name, error);
    } finally {
      reading.delete(read);
    }
  }

  return {
    read(start, end, into) {
      const length = Math.max(0, Math.min(end, size) - start);
      return fill(into?.subarray(0, length) ?? uninitialisedBytes(length), start);
    },
    async *stream(start) {
      const buffer = spare ?? new Uint8Array(CHUNK);
      spare = undefined;
      for (let position = start; position < size; ) {
        // Little at first, as the reader may want no more than a header.
        const length = Math.min(position === start ? FIRST_CHUNK : CHUNK, size - position);
        yield await fill(buffer.subarray(0, length), position);
        position += length;
      }
      // Not after an early end, when the reader never asked for more and may still hold its chunk.
      spare = buffer;
    },
    async close() {
      if (closed) return;
      closed = true;
      await Promise.allSettled(reading);
      closeSync(fd);
    },
  };
}
