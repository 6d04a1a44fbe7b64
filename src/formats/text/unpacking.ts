import { MillraceError } from '../../errors.js';
import { gunzip, isGzip } from '../../io/compression/gzip.js';
import type * as zstdReader from '../../io/compression/zstd-reader/index.js';
import { concat } from '../../io/concat.js';
import { ENCODING_HEAD_BYTES } from '../../io/encoding.js';
import { readLimit } from '../../io/read-limit.js';
import type { FormatEnv } from '../format.js';

type Open = () => AsyncIterable<Uint8Array>;

/** An upload that packs a packed file makes two. A file can be made to hold itself, so there must be an end. */
const MAX_LAYERS = 3;

export function isPacked(head: Uint8Array): boolean {
  return isGzip(head) || isZstd(head);
}

/** A frame, or one of the skippable frames that pzstd starts with. */
function isZstd([a, b, c, d]: Uint8Array): boolean {
  return (
    (a === 0x28 && b === 0xb5 && c === 0x2f && d === 0xfd) || (a >> 4 === 5 && b === 0x2a && c === 0x4d && d === 0x18)
  );
}

/** The steps that differ between a file and a stream. */
export interface Unpacking {
  peek(chunks: AsyncIterable<Uint8Array>): Promise<Peeked>;
  readonly gunzip: typeof gunzip;
}

/** What the file that `open` reads holds, under any gzip and zstd. Its first bytes tell, whatever its name. */
export async function unpack(
  open: Open,
  name: string,
  env: FormatEnv,
  how: Unpacking = { peek, gunzip },
  layers = 0,
): Promise<Peeked> {
  const peeked = await how.peek(open());
  if (!isPacked(peeked.head)) return peeked;
  let first: AsyncIterable<Uint8Array> | undefined = peeked.all;
  async function* inner(): AsyncGenerator<Uint8Array> {
    const packed = first ?? open();
    first = undefined;
    if (isGzip(peeked.head)) return yield* how.gunzip(packed, open, name);
    const { unzstdStream } = (await (env as Required<FormatEnv>).load('unzstd')) as typeof zstdReader;
    yield* unzstdStream(packed, name, readLimit(env));
  }
  try {
    if (layers < MAX_LAYERS) return await unpack(inner, name, env, how, layers + 1);
    throw new MillraceError(
      'LIMIT_EXCEEDED',
      `${name} is compressed more than ${MAX_LAYERS} times over. Unpack it first.`,
      { file: name },
    );
  } catch (error) {
    await peeked.close();
    throw error;
  }
}

/** The first bytes of a stream, and the stream still whole. */
export interface Peeked {
  readonly head: Uint8Array;
  readonly all: AsyncIterable<Uint8Array>;
  close(): Promise<void>;
}

async function peek(chunks: AsyncIterable<Uint8Array>): Promise<Peeked> {
  const iterator = chunks[Symbol.asyncIterator]();
  const close = async () => void (await iterator.return?.());
  let head: Uint8Array = new Uint8Array(0);
  while (head.length < ENCODING_HEAD_BYTES) {
    const next = await iterator.next();
    if (next.done) break;
    head = head.length === 0 && next.value.length >= ENCODING_HEAD_BYTES ? next.value : concat([head, next.value]);
  }
  async function* all(): AsyncGenerator<Uint8Array> {
    try {
      yield head;
      for (let next = await iterator.next(); !next.done; next = await iterator.next()) yield next.value;
    } finally {
      await close();
    }
  }
  return { head: new Uint8Array(head.subarray(0, ENCODING_HEAD_BYTES)), all: all(), close };
}
