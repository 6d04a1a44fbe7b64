import type { ByteSink } from '../../bytes.js';
import { concat } from '../../concat.js';
import type { CompressingSink } from '../compressor.js';

/** The platform gives its output in small chunks, each of which would be a write of its own. */
const FLUSH_BYTES = 128 << 10;

/** Writes one gzip member, with the platform's own deflater. */
export async function compressing(sink: ByteSink): Promise<CompressingSink> {
  const { readable, writable } = new CompressionStream('gzip');
  const writer = writable.getWriter();
  const packed: Uint8Array[] = [];
  let size = 0;
  // This only gathers, so `sink` is never written to behind the caller's back.
  const gathered = readable.pipeTo(
    new WritableStream({
      write(chunk) {
        packed.push(chunk);
        size += chunk.length;
      },
    }),
  );
  gathered.catch(() => {});
  const flush = () => {
    size = 0;
    return sink.write(concat(packed.splice(0)));
  };
  let previous: Promise<void> | undefined;
  return {
    async write(bytes) {
      if (bytes.length === 0) return;
      // One chunk is packed while the caller makes the next, which in Node is on another thread.
      await previous;
      previous = writer.write(new Uint8Array(bytes));
      previous.catch(() => {});
      if (size >= FLUSH_BYTES) await flush();
    },
    async finish() {
      await writer.close();
      await gathered;
      await flush();
    },
  };
}
