import { ByteWindow } from '../../io/byte-window.js';
import type { ByteSource, FileRef } from '../../io/bytes.js';
import { damaged } from '../../io/damage.js';
import { readLimit } from '../../io/read-limit.js';
import { type FileRange, planRanges } from '../../io/splits.js';
import type { Chunk, FormatEnv, Reader } from '../format.js';
import {
  checkHeader,
  checkTrailer,
  decodeIndex,
  FRAME_HEAD,
  type FrameHead,
  findIndex,
  HEADER_LENGTH,
  INDEX,
  ROWS,
  readFrame,
} from './framing.js';
import { decodeRowFrame } from './row-frames.js';

const READ_AHEAD = 2 * 2 ** 20;
const DIFFERS = 'its blocks are not those that its index lists';

const same = (a: FrameHead, b: FrameHead) => a[0] === b[0] && a[1] === b[1];

/** The frames of rows in a whole file, which needs no ranges. They are checked against the index at the end. */
async function* allFrames(source: ByteSource, file: FileRef, limit: number): AsyncGenerator<Uint8Array> {
  const window = ByteWindow.streaming(source, 0);
  try {
    await window.fill(32);
    checkHeader(window.bytes, file.name);
    window.skip(HEADER_LENGTH);
    const seen: FrameHead[] = [];
    for (;;) {
      const { position } = window;
      const { head, kind, body } = await readFrame(window, limit, file.seekable ? file.size : undefined);
      if (kind !== ROWS) {
        const listed = kind === INDEX ? decodeIndex(body) : undefined;
        if (listed?.length !== seen.length || !listed.every((entry, i) => same(entry, seen[i])))
          throw new Error(DIFFERS);
        return await checkTrailer(window, position);
      }
      seen.push(head);
      yield body;
    }
  } finally {
    await window.close();
  }
}

/** The frames of rows that start within a range. */
async function* framesWithin(source: ByteSource, range: FileRange, limit: number): AsyncGenerator<Uint8Array> {
  const { file, start, end = Number.POSITIVE_INFINITY } = range;
  const size = file.size as number;
  checkHeader(await source.read(0, 32), file.name);
  const indexAt = await findIndex(source, size);
  const index = await readFrame(ByteWindow.ranged(source, indexAt, size, READ_AHEAD), limit, size);
  const own: FrameHead[] = [];
  let [position, from, to] = [HEADER_LENGTH, 0, 0];
  for (const head of decodeIndex(index.body)) {
    const next = position + FRAME_HEAD + head[0];
    if (position >= start && position < end) {
      if (own.push(head) === 1) from = position;
      to = next;
    }
    position = next;
  }
  if (index.kind !== INDEX || position !== indexAt) throw new Error(DIFFERS);
  const window = ByteWindow.ranged(source, from, to, READ_AHEAD);
  for (const listed of own) {
    const { head, body } = await readFrame(window, limit, size);
    if (!same(head, listed)) throw new Error(DIFFERS);
    yield body;
  }
}

async function* readRange(range: FileRange, env: FormatEnv): AsyncGenerator<Chunk> {
  const { file, start, end } = range;
  const limit = readLimit(env);
  const source = await env.open(file);
  try {
    const frames =
      start === 0 && end === undefined ? allFrames(source, file, limit) : framesWithin(source, range, limit);
    for await (const body of frames) yield decodeRowFrame(body, env.classes, file.name, limit);
  } catch (error) {
    throw damaged(file.name, 'object', error);
  } finally {
    await source.close();
  }
}

export const reader: Reader<unknown, readonly FileRange[]> = {
  plan: (files, _, env) => planRanges(files, env, () => true),

  async *read(ranges, env) {
    for (const range of ranges) yield* readRange(range, env);
  },
};
