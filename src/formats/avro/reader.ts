import { ByteWindow } from '../../io/byte-window.js';
import type { FileRef } from '../../io/bytes.js';
import { damaged } from '../../io/damage.js';
import { readLimit } from '../../io/read-limit.js';
import { type FileRange, planRanges } from '../../io/splits.js';
import { EVERYTHING } from '../../schema/demand.js';
import type { Need } from '../../schema/need.js';
import type { Chunk, FormatEnv, Reader } from '../format.js';
import { readBlock, readHeader, SYNC_LENGTH, skipToBlock } from './container.js';
import { type Decode, rowDecoder } from './decoder.js';
import { type Fields, fieldsOf } from './fields.js';
import { Input, MAX_EMPTY_ITEMS } from './input.js';
import type { AvroReadOptions } from './options.js';
import { parseSchema } from './schema.js';

interface Split {
  readonly ranges: readonly FileRange[];
  readonly options: AvroReadOptions;
  readonly fields?: Fields;
}

const BATCH = 2048;
/** Reading needs no header on the driver, so many files are not held up only to be described. */
const MAX_DESCRIBED_FILES = 32;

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

/** Undefined unless all files have the same. A file that cannot be read is left for its task to refuse. */
async function sharedFields(files: readonly FileRef[], options: AvroReadOptions, env: FormatEnv) {
  if (files.length > MAX_DESCRIBED_FILES || files.some((file) => !file.seekable)) return undefined;
  const describe = async (file: FileRef) => {
    const source = await env.open(file);
    try {
      const header = await readHeader(ByteWindow.ranged(source, 0, file.size ?? 0, 4096), file.name, readLimit(env));
      return fieldsOf(parseSchema(JSON.parse(header.schema)), options);
    } finally {
      await source.close();
    }
  };
  const [first, ...others] = await Promise.all(files.map((file) => describe(file).catch(() => undefined)));
  return others.every((fields) => JSON.stringify(fields) === JSON.stringify(first)) ? first : undefined;
}

export const reader: Reader<AvroReadOptions, Split> = {
  async plan(files, options, env) {
    const fields = await sharedFields(files, options, env);
    return (await planRanges(files, env, () => true)).map((ranges) => ({ ranges, options, fields }));
  },

  fields: ([split]) => split?.fields && new Map(split.fields),

  async *read({ ranges, options }, env, { need } = EVERYTHING) {
    for (const range of ranges) yield* readRange(range, options, env, need);
  },
};
