import { read, readSync, write, writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

// A worker has nothing else to do while it waits, and a blocking call saves it two trips through the thread pool.
// The main thread serves the user's program, so it does not block on bulk data.

/** Fills `target` from `position`, or from the current offset if that is null. Falls short only at the end. */
export async function readFully(fd: number, target: Uint8Array, position: number | null): Promise<number> {
  let filled = 0;
  while (filled < target.length) {
    const length = Math.min(target.length - filled, 2 ** 30);
    const from = position === null ? null : position + filled;
    const count = isMainThread
      ? await counted((done) => read(fd, target, filled, length, from, done))
      : readSync(fd, target, filled, length, from);
    if (count === 0) break;
    filled += count;
  }
  return filled;
}

export async function writeFully(fd: number, bytes: Uint8Array): Promise<void> {
  for (let written = 0; written < bytes.length; ) {
    const length = Math.min(bytes.length - written, 2 ** 30);
    written += isMainThread
      ? await counted((done) => write(fd, bytes, written, length, null, done))
      : writeSync(fd, bytes, written, length);
  }
}

/** A plain array with a buffer of its own, so that it can be transferred, and without the cost of zeroing it. */
export function uninitialisedBytes(length: number): Uint8Array {
  return new Uint8Array(Buffer.allocUnsafeSlow(length).buffer, 0, length);
}

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

function counted(start: (done: (error: Error | null, count: number) => void) => void): Promise<number> {
  return new Promise((resolve, reject) => start((error, count) => (error ? reject(error) : resolve(count))));
}
