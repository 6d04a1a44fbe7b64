import { ByteWindow } from './byte-window.js';
import type { ByteSource, FileRef } from './bytes.js';
import { overLimit } from './read-limit.js';

/** A file of known size, any part of which can be read. */
export interface RandomAccess extends Pick<ByteSource, 'read'> {
  readonly size: number;
}

/** For formats whose index comes last. A file that can only be streamed is held whole, up to `limit` bytes. */
export async function randomAccess(source: ByteSource, file: FileRef, limit: number): Promise<RandomAccess> {
  if (file.seekable && file.size !== undefined) {
    return { size: file.size, read: (start, end) => source.read(start, end) };
  }
  const window = ByteWindow.streaming(source, 0);
  try {
    if ((file.size ?? 0) <= limit) await window.fill(limit + 1);
    return heldWhole(window.bytes, file.size, limit);
  } finally {
    await window.close();
  }
}

/** `bytes` are what a download gave when it was asked for more than `limit`. */
export function heldWhole(bytes: Uint8Array, size: number | undefined, limit: number): RandomAccess {
  if (Math.max(bytes.length, size ?? 0) > limit) {
    throw overLimit('the server has no range requests, and the whole file', limit, 'download the file first');
  }
  return { size: bytes.length, read: async (start, end) => bytes.subarray(start, end) };
}

/** Bytes that the file's own index says are there. */
export async function readExactly(file: RandomAccess, start: number, length: number): Promise<Uint8Array> {
  if (!(start >= 0 && length >= 0 && start + length <= file.size)) throw new Error('it is cut short');
  const bytes = length > 0 ? await file.read(start, start + length) : new Uint8Array(0);
  if (bytes.length < length) throw new Error('it is cut short');
  return bytes;
}
