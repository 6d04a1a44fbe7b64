import { MillraceError } from '../../errors.js';
import { ByteWindow } from '../../io/byte-window.js';
import type { FileRef } from '../../io/bytes.js';
import { damaged } from '../../io/damage.js';
import { readLimit } from '../../io/read-limit.js';
import { type FileRange, planRanges } from '../../io/splits.js';
import { EVERYTHING } from '../../schema/demand.js';
import { describeFiles, type FileFields, SHARING, type SharedFields, shareFields } from '../../schema/file-fields.js';
import { warningOfFineTimes } from '../../schema/logical-values.js';
import type { Need } from '../../schema/need.js';
import { exactType } from '../../schema/stored-type.js';
import type { Chunk, FormatEnv, Reader } from '../format.js';
import { readBlock, readHeader, SYNC_LENGTH, skipToBlock } from './container.js';
import { type Decode, rowDecoder } from './decoder.js';
import { fieldsOf } from './fields.js';
import { Input, MAX_EMPTY_ITEMS } from './input.js';
import type { AvroReadOptions } from './options.js';
import { parseSchema } from './schema.js';

interface Split {
  readonly ranges: readonly FileRange[];
  readonly options: AvroReadOptions;
  readonly shared?: SharedFields;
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

/** Undefined unless all files say. One that cannot be read is left for its task to refuse. */
async function sharedFields(files: readonly FileRef[], options: AvroReadOptions, env: FormatEnv) {
  const { columns, missing } = options;
  // A file that has no ranges would be asked for twice.
  if (!missing && files.some((file) => !file.seekable)) return undefined;
  const describe = async (file: FileRef): Promise<FileFields | undefined> => {
    const source = await env.open(file);
    const window = file.seekable ? ByteWindow.ranged(source, 0, file.size ?? 0, 4096) : ByteWindow.streaming(source, 0);
    try {
      const type = parseSchema(JSON.parse((await readHeader(window, file.name, readLimit(env))).schema));
      if (type.kind !== 'record') return undefined;
      const fields = fieldsOf(type);
      const named = columns?.flatMap((name) => fields.find((field) => field.name === name) ?? []);
      return { name: file.name, fields: named ?? fields };
    } catch (error) {
      throw damaged(file.name, 'Avro', error);
    } finally {
      await window.close().finally(() => source.close());
    }
  };
  const found = await describeFiles(files, (file) =>
    missing ? describe(file) : describe(file).catch(() => undefined),
  );
  // A dataset with no rows may have been saved with no fields.
  const described = found.flatMap((each) => (each?.fields.length || columns ? (each ?? []) : []));
  if (!found.every(Boolean)) return undefined;
  if (!columns) return shareFields(described, options, missing !== undefined);
  const fields = columns.map((name) => ({ name, type: exactType('null') }));
  const lacking = columns.find((name) => !described.some((file) => file.fields.some((field) => field.name === name)));
  if (lacking === undefined) {
    const complete = (file: FileFields) =>
      fields.map((field) => file.fields.find(({ name }) => name === field.name) ?? field);
    return shareFields(
      described.map((file) => ({ ...file, fields: complete(file) })),
      options,
      true,
    );
  }
  if (!missing) return undefined;
  throw new MillraceError('INVALID_ARGUMENT', `\`columns\` names "${lacking}", which none of the files has.`);
}

export const reader: Reader<AvroReadOptions, Split> = {
  ...SHARING,

  async plan(files, given, env) {
    const shared = await sharedFields(files, given, env);
    const options = given.missing && shared ? { ...given, columns: shared.stored.map(({ name }) => name) } : given;
    return (await planRanges(files, env, () => true)).map((ranges) => ({ ranges, options, shared }));
  },

  async *read({ ranges, options }, env, { need } = EVERYTHING) {
    const reading = { ...options, onFine: warningOfFineTimes(env) };
    for (const range of ranges) yield* readRange(range, reading, env, need);
  },
};
