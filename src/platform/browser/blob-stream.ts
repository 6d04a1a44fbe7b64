import type { ByteSource } from '../../io/bytes.js';

/** Bounds what a browser that ignores backpressure can hold. */
const SLICE = 16 << 20;

/**
 * A blob's bytes through its own stream, which Chromium reads twice as fast as slices. A stream's failure does not name
 * its cause, so from there on `plain` takes over, and gives either the bytes or the reason.
 */
export async function* streamBlob(blob: Blob, start: number, plain: ByteSource): AsyncGenerator<Uint8Array> {
  let position = start;
  for (let end = start; position === end && end < blob.size; ) {
    end = Math.min(blob.size, position + SLICE);
    const reader = blob.slice(position, end).stream().getReader();
    try {
      for (;;) {
        const chunk = (await reader.read().catch(() => undefined))?.value;
        if (!chunk) break;
        position += chunk.length;
        yield chunk;
      }
    } finally {
      reader.cancel().catch(() => {});
    }
  }
  yield* plain.stream(position);
}
