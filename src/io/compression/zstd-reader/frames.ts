import { viewOf } from '../../../codec/bytes.js';
import { concat } from '../../concat.js';
import { Refusal } from '../../damage.js';
import { overLimit } from '../../read-limit.js';

export const MAX_BLOCK_BYTES = 128 << 10;
/** The most that libzstd, and so the `zstd` command, takes unless it is told otherwise. */
const MAX_WINDOW_BYTES = 128 << 20;
const MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a5;
const REPEATED_BYTE = 1;

/** One block. The first of a frame comes with the frame's header, and the last with its checksum. */
export interface Block {
  readonly bytes: Uint8Array;
  /** Set on the last: what the frame says of its content. */
  readonly end: { readonly size: number | undefined; readonly checksum: number | undefined } | undefined;
}

/**
 * Cuts a zstd file (RFC 8878) into blocks, none of which unpacks to more than `MAX_BLOCK_BYTES`. A frame that needs more
 * than `limit` bytes of history is refused before any is set aside.
 */
export async function* blocksOf(chunks: AsyncIterable<Uint8Array>, limit: number): AsyncGenerator<Block> {
  const input = new Input(chunks[Symbol.asyncIterator]());
  try {
    while (await input.hasMore()) {
      const magic = await input.take(4);
      if (numberIn(magic) >>> 4 === SKIPPABLE_MAGIC) {
        for (let left = numberIn(await input.take(4)); left > 0; ) left -= (await input.some(left)).length;
        continue;
      }
      if (numberIn(magic) !== MAGIC) throw new Error('something other than a frame follows a frame');
      const { header, size, hasChecksum } = await readHeader(input, limit);
      for (let before = [magic, header], last = false; !last; before = []) {
        const head = await input.take(3);
        const word = numberIn(head);
        if (word >> 3 > MAX_BLOCK_BYTES) throw new Error('a block is too long');
        last = (word & 1) === 1;
        const tail = last && hasChecksum ? 4 : 0;
        const body = await input.take((((word >> 1) & 3) === REPEATED_BYTE ? 1 : word >> 3) + tail);
        const checksum = tail ? viewOf(body).getUint32(body.length - 4, true) : undefined;
        yield { bytes: concat([...before, head, body]), end: last ? { size, checksum } : undefined };
      }
    }
  } finally {
    await input.close();
  }
}

async function readHeader(input: Input, limit: number) {
  const [flags] = await input.take(1);
  const windowBytes = flags & 0x20 ? 0 : 1;
  const dictionaryBytes = [0, 1, 2, 4][flags & 3];
  const sizeBytes = [1 - windowBytes, 2, 4, 8][flags >> 6];
  const fields = await input.take(windowBytes + dictionaryBytes + sizeBytes);
  if (numberIn(fields.subarray(windowBytes, windowBytes + dictionaryBytes)) !== 0) {
    throw new Refusal('UNSUPPORTED', 'it was compressed with a dictionary. Unpack it first, with `zstd -d -D`.');
  }
  const size = sizeBytes ? numberIn(fields.subarray(-sizeBytes)) + (sizeBytes === 2 ? 256 : 0) : undefined;
  const window = windowBytes ? 2 ** (10 + (fields[0] >> 3)) * (1 + (fields[0] & 7) / 8) : (size as number);
  const what = `its zstd window of ${Math.ceil(window / 2 ** 20)} MB`;
  if (window > MAX_WINDOW_BYTES) {
    throw new Refusal(
      'LIMIT_EXCEEDED',
      `${what} is over the limit of 128 MB. Unpack it first, with \`zstd -d --long=31\`.`,
    );
  }
  if (Math.min(window, size ?? window) > limit) throw overLimit(what, limit, 'compress it without --long or --ultra');
  return { header: concat([Uint8Array.of(flags), fields]), size, hasChecksum: (flags & 4) !== 0 };
}

function numberIn(littleEndian: Uint8Array): number {
  return littleEndian.reduceRight((sum, byte) => sum * 256 + byte, 0);
}

class Input {
  #unread: Uint8Array = new Uint8Array(0);

  constructor(private readonly chunks: AsyncIterator<Uint8Array>) {}

  async hasMore(): Promise<boolean> {
    while (this.#unread.length === 0) {
      const next = await this.chunks.next();
      if (next.done) return false;
      this.#unread = next.value;
    }
    return true;
  }

  /** At least one byte, valid until the next call. */
  async some(most: number): Promise<Uint8Array> {
    if (!(await this.hasMore())) throw new Error('it is cut short');
    const part = this.#unread.subarray(0, most);
    this.#unread = this.#unread.subarray(part.length);
    return part;
  }

  async take(count: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(count);
    for (let at = 0; at < count; ) {
      const part = await this.some(count - at);
      bytes.set(part, at);
      at += part.length;
    }
    return bytes;
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
