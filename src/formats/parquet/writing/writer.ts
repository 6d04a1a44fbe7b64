import { isBatch } from '../../../columns/batch-rows.js';
import { MillraceError } from '../../../errors.js';
import type { ZstdCompressor } from '../../../io/compression/compressor.js';
import { needsSample, type RecordSchema, settleSchema, telling } from '../../../schema/record-schema.js';
import type { Writer } from '../../format.js';
import type { ParquetWriteOptions } from '../options.js';
import { schemaElements } from './column-types.js';
import type { Summary } from './file-writer.js';

interface Layout extends RecordSchema {
  readonly compression: NonNullable<ParquetWriteOptions['compression']>;
  readonly rowGroupSize: number;
}

type ParquetWriter = Required<Writer<ParquetWriteOptions, Layout, Summary>>;

const MIN_GROUP_BYTES = 2 ** 20;
const MAX_GROUP_BYTES = 128 * 2 ** 20;
/** The most rows of a batch that are added between two looks at the memory held. */
const MAX_STEP = 2048;

const write: ParquetWriter['writeColumns'] = async (chunks, sink, { layout, fragment }, env) => {
  const { FileWriter, GroupBuffer } = await import('./on-demand.js');
  const zstd = layout.compression === 'zstd' ? ((await env.load('zstd')) as ZstdCompressor) : undefined;
  const file = new FileWriter(layout.fields, layout.compression, sink, fragment, await zstd?.blockCompressor());
  const buffer = new GroupBuffer(layout);
  // Encoding a group makes copies of it.
  const groupBytes = Math.min(MAX_GROUP_BYTES, Math.max(MIN_GROUP_BYTES, env.memory / 3));
  const isFull = () => buffer.rows >= layout.rowGroupSize || buffer.bytes >= groupBytes;
  const writeGroup = () => {
    if (layout.fields.length === 0) throw new MillraceError('BAD_INPUT', 'Parquet cannot store rows with no fields.');
    return file.writeGroup(buffer);
  };
  /** Adds rows until the group is full, and says where it stopped. */
  const addRows = (rows: readonly unknown[], start: number) => {
    let next = start;
    while (next < rows.length && !isFull()) buffer.add(rows[next++]);
    return next;
  };
  for await (const chunk of chunks) {
    for (let next = 0; next < (isBatch(chunk) ? chunk.rows : chunk.length); ) {
      if (isBatch(chunk)) {
        // As many as should fit, going by the rows so far.
        const fitting = buffer.rows === 0 ? 1 : Math.ceil((groupBytes / buffer.bytes - 1) * buffer.rows);
        const start = next;
        next = Math.min(chunk.rows, start + Math.min(MAX_STEP, fitting, layout.rowGroupSize - buffer.rows));
        buffer.addBatch(chunk, start, next);
      } else next = addRows(chunk, next);
      if (isFull()) await writeGroup();
    }
  }
  if (buffer.rows > 0) await writeGroup();
  return file.finish();
};

export const writer: ParquetWriter = {
  needsSample,
  telling,
  keepsTimes: true,

  layout(options, sample) {
    const schema = settleSchema(options, sample);
    schemaElements(schema.fields);
    return { ...schema, compression: options.compression ?? 'snappy', rowGroupSize: options.rowGroupSize ?? 100_000 };
  },

  write,
  writeColumns: write,

  async assemble(fragments, sink, layout) {
    const { FileWriter } = await import('./on-demand.js');
    const file = new FileWriter(layout.fields, layout.compression, sink, false);
    for (const fragment of fragments) await file.append(fragment.summary, fragment.bytes());
    await file.finish();
  },
};
