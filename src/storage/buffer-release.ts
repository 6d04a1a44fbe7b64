/** Smaller buffers are left to the collector, which is quicker at them. */
const MIN_BYTES = 2048;

let nowhere: MessagePort | undefined;

/**
 * Gives the memory behind these arrays back now, and leaves them empty. The caller must own their whole buffers.
 * V8 lets 64 MB of dead buffers pile up in each thread before it collects them, which would double a small budget.
 */
export function releaseBuffers(arrays: readonly (Uint8Array | undefined)[]): void {
  const buffers = new Set<ArrayBuffer>();
  for (const array of arrays) {
    if (array?.buffer instanceof ArrayBuffer && array.buffer.byteLength >= MIN_BYTES) buffers.add(array.buffer);
  }
  if (buffers.size === 0) return;
  if ('transfer' in ArrayBuffer.prototype) {
    for (const buffer of buffers) (buffer as unknown as { transfer(length: number): unknown }).transfer(0);
  } else if (typeof MessageChannel === 'function') {
    // Node 20 has no `transfer`, but frees what is sent through a closed port.
    if (!nowhere) {
      nowhere = new MessageChannel().port1;
      nowhere.close();
    }
    nowhere.postMessage(undefined, [...buffers]);
  }
}
