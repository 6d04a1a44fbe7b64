import { concat } from '../concat.js';

async function through(input: Uint8Array, transform: GenericTransformStream, limit: number) {
  const source = new ReadableStream({
    start(controller) {
      controller.enqueue(input);
      controller.close();
    },
  });
  const reader = source.pipeThrough<Uint8Array>(transform).getReader();
  const parts: Uint8Array[] = [];
  let length = 0;
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    parts.push(next.value);
    length += next.value.length;
    if (length > limit) {
      await reader.cancel();
      return undefined;
    }
  }
  return concat(parts);
}

/** Unpacks gzip data and verifies its checksum. Undefined if it is longer than `limit`. */
export function gunzip(input: Uint8Array, limit: number): Promise<Uint8Array | undefined> {
  return through(input, new DecompressionStream('gzip'), limit);
}

export async function deflate(input: Uint8Array): Promise<Uint8Array> {
  return (await through(input, new CompressionStream('deflate-raw'), Number.POSITIVE_INFINITY)) as Uint8Array;
}
