import { damaged } from '../../damage.js';
import { type Decoder, plainDecoder, wasmDecoder } from './decoders.js';
import { blocksOf } from './frames.js';

/** The unpacked bytes of the zstd file `name`, whose history may take `limit` bytes. A chunk is valid until the next. */
export async function* unzstdStream(
  chunks: AsyncIterable<Uint8Array>,
  name: string,
  limit: number,
  given?: Decoder,
): AsyncGenerator<Uint8Array> {
  const decoder = given ?? (await wasmDecoder()) ?? (await plainDecoder());
  try {
    for await (const block of blocksOf(chunks, limit)) {
      for (const part of decoder.decode(block)) if (part.length > 0) yield part;
    }
  } catch (error) {
    throw damaged(name, 'zstd', error);
  } finally {
    decoder.close();
  }
}
