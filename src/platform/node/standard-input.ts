// `process.stdin` reads a redirected file 64 KB at a time, each into a new buffer, which costs as much as parsing a few
// fields of its rows. A pipe gives no more than that at once however it is read, so it is left to the stream.

import { fstatSync, ReadStream, read } from 'node:fs';
import type { Readable } from 'node:stream';
import { promisify } from 'node:util';

const BUFFER_BYTES = 1 << 20;

/** The chunks of `source`, if it is standard input from a file and nobody has used it. Each is valid until the next. */
export function quickInput(source: object): AsyncIterable<Uint8Array> | undefined {
  const isFile = source === process.stdin && source instanceof ReadStream;
  return isFile && isUntouched(source) && fstatSync(0).isFile() ? chunksOf(source) : undefined;
}

/** It goes on from wherever the descriptor is, and leaves the stream as reading it would. */
async function* chunksOf(input: Readable): AsyncGenerator<Uint8Array> {
  const buffer = new Uint8Array(BUFFER_BYTES);
  let ended = false;
  try {
    while (!ended) {
      const { bytesRead } = await promisify(read)(0, buffer, 0, buffer.length, null);
      // Another reader would take some of the bytes.
      if (!isUntouched(input)) throw input.errored ?? new Error('other code read or closed it while the job ran.');
      ended = bytesRead === 0;
      if (!ended) yield buffer.subarray(0, bytesRead);
    }
    input.push(null);
    input.resume();
  } finally {
    if (!ended) input.destroy();
  }
}

/** Node has no public way to tell that a read is under way. */
function isUntouched(input: Readable): boolean {
  const { reading, ended } = Object(Reflect.get(input, '_readableState'));
  const isIdle = reading === false && ended === false && input.readableFlowing === null && !input.destroyed;
  return isIdle && !input.readableDidRead && input.readableLength === 0 && input.readableEncoding === null;
}
