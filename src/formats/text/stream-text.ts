// A stream's bytes as UTF-8. It does what `TextFile` does for a file, but reads nothing twice, and does not wait for a
// whole head that a slow source may take hours to give.

import type { ByteStream } from '../../io/byte-streams.js';
import { gunzipOnce } from '../../io/compression/gzip.js';
import { concat } from '../../io/concat.js';
import { ENCODING_HEAD_BYTES, toUtf8 } from '../../io/encoding.js';
import type { FormatEnv } from '../format.js';
import { type FileOptions, recognise, slice } from './text-file.js';
import { isPacked, type Peeked, type Unpacking, unpack } from './unpacking.js';

/** How long the rest of a head is waited for. */
const PEEK_MS = 50;
/** A gzip stream that gives less than this in that time is a slow one. */
const BRISK_BYTES = 16 << 10;

const ONCE: Unpacking = {
  peek: (chunks) => peekBriefly(chunks, ENCODING_HEAD_BYTES, isTelling),
  async *gunzip(chunks, _again, name) {
    const { head, all, paused } = await peekBriefly(chunks, BRISK_BYTES, () => true);
    yield* gunzipOnce(all, head, name, paused);
  },
};

/** A whole line, or the start of JSON, is enough to tell text from the rest. */
function isTelling(head: Uint8Array): boolean {
  return isPacked(head) || head.length > 32 || /\n|^[[{]./.test(String.fromCharCode(...head));
}

/** A chunk is valid until the next is asked for. `replaced` is told of invalid bytes, where the options allow them. */
export async function* textOfStream(
  stream: ByteStream,
  options: FileOptions,
  env: FormatEnv,
  replaced: (count: number) => void,
): AsyncGenerator<Uint8Array> {
  const { name } = stream;
  const peeked = await unpack(() => stream.chunks, name, env, ONCE);
  try {
    const encoding = recognise(peeked.head, name, stream.isDecoded() ? { ...options, encoding: 'utf-8' } : options);
    const bytes = encoding.mark > 0 ? slice(peeked.all, encoding.mark, Infinity) : peeked.all;
    if (options.invalidBytes === 'replace') yield* toUtf8(bytes, encoding, name, replaced);
    else yield* encoding.name === 'utf-8' ? bytes : toUtf8(bytes, encoding, name);
  } finally {
    await peeked.close();
  }
}

/** Up to `wanted` bytes, or fewer if they are `enough` and the source has paused. */
async function peekBriefly(
  chunks: AsyncIterable<Uint8Array>,
  wanted: number,
  enough: (head: Uint8Array) => boolean,
): Promise<Peeked & { readonly paused: boolean }> {
  const iterator = chunks[Symbol.asyncIterator]();
  const close = async () => void (await iterator.return?.());
  let head: Uint8Array = new Uint8Array(0);
  let pending: Promise<IteratorResult<Uint8Array>> | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let pause: Promise<undefined> | undefined;
  let paused = false;
  while (head.length < wanted) {
    pending = iterator.next();
    if (!pause && head.length > 0 && enough(head)) {
      pause = new Promise((resolve) => {
        timer = setTimeout(() => resolve(undefined), PEEK_MS);
      });
    }
    // A failure is for whoever reads on, after the bytes before it.
    const next = await (pause ? Promise.race([pending.catch(() => ENDED), pause]) : pending);
    paused = !next;
    if (!next || next.done) break;
    pending = undefined;
    head = concat([head, next.value]);
  }
  clearTimeout(timer);
  async function* all(): AsyncGenerator<Uint8Array> {
    try {
      yield head;
      for (let next = await (pending ?? iterator.next()); !next.done; next = await iterator.next()) yield next.value;
    } finally {
      await close();
    }
  }
  return { head: head.subarray(0, ENCODING_HEAD_BYTES), all: all(), close, paused };
}

const ENDED = { done: true, value: undefined } as const;
