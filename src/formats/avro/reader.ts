import { ByteWindow } from '../../io/byte-window.js';
import { damaged } from '../../io/damage.js';
import { readLimit } from '../../io/read-limit.js';
import { type FileRange, planRanges } from '../../io/splits.js';
import { EVERYTHING } from '../../schema/demand.js';
import type { Need } from '../../schema/need.js';
import type { Chunk, FormatEnv, Reader } from '../format.js';
import { readBlock, readHeader, SYNC_LENGTH, skipToBlock } from './container.js';
import { type Decode, rowDecoder } from './decoder.js';
import { Input, MAX_EMPTY_ITEMS } from './input.js';
import type { AvroReadOptions } from './options.js';
import { parseSchema } from './schema.js';

interface Split {
  readonly ranges: readonly FileRange[];
  readonly options: AvroReadOptions;
}

const BATCH = 2048;

function* rowsOf(bytes: Uint8Array, count: number, decode: Decode): Generator<Chunk> {
  if (count > bytes.length + MAX_EMPTY_ITEMS) throw new Error('a block is too short for its rows');
  const input = new Input(bytes);
  for (let left = count; left > 0; left -= BATCH) {
    const rows: unknown[] = [];
    for (let i = Math.min(left, BATCH); i > 0; i--) rows.push(decode(input));
    yield rows;
  }
  if (input.offset !== bytes.length) throw new Error('a block is longer than its rows');
}

/** A block belongs to the range in which the sync marker before it starts. */
async function* readRange(
  range: FileRange,
  options: AvroReadOptions,
  env: FormatEnv,
  need: Need,
): AsyncGenerator<Chunk> {
  const { file, start, end = Number.POSITIVE_INFINITY } = range;
  const limit = readLimit(env);
  const source = await env.open(file);
  let window = start === 0 ? ByteWindow.streaming(source, 0) : ByteWindow.ranged(source, 0, file.size ?? end, 4096);
  try {
    const header = await readHeader(window, file.name, limit);
    const decode = rowDecoder(parseSchema(JSON.parse(header.schema)), options, need);
    if (start > 0) {
      window = ByteWindow.streaming(source, Math.max(start, window.position - SYNC_LENGTH));
      if (!(await skipToBlock(window, header.sync, end))) return;
    }
    while (window.position - SYNC_LENGTH < end) {
      const block = await readBlock(window, header, limit, file.seekable ? file.size : undefined);
      if (!block) return;
      yield* rowsOf(block.bytes, block.rows, decode);
    }
  } catch (error) {
    throw damaged(file.name, 'Avro', error);
  } finally {
    await window.close().finally(() => source.close());
  }
}

export const reader: Reader<AvroReadOptions, Split> = {
  plan: async (files, options, env) =>
    (await planRanges(files, env, () => true)).map((ranges) => ({ ranges, options })),

  async *read({ ranges, options }, env, { need } = EVERYTHING) {
    for (const range of ranges) yield* readRange(range, options, env, need);
  },
};
