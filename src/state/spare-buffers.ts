// Every task fills a few large buffers. New ones would cost a page fault for every few records, and pile up once dead.

import { releaseBuffers } from '../storage/buffer-release.js';

const MAX_SPARES = 6;
const spares: WeakRef<Uint8Array>[] = [];

/** It may hold anything. */
export function takeBuffer(size: number): Uint8Array {
  for (let spare = spares.pop(); spare; spare = spares.pop()) {
    const bytes = spare.deref();
    if (bytes?.length === size) return bytes;
  }
  return new Uint8Array(size);
}

/** Only one of the `size` that will be asked for is kept. */
export function giveBuffer(bytes: Uint8Array, size: number): void {
  if (bytes.length === size && spares.length < MAX_SPARES) spares.push(new WeakRef(bytes));
  else releaseBuffers([bytes]);
}
