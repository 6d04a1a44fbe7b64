import type { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { MillraceError } from '../../errors.js';
import type { ByteSink } from '../../io/bytes.js';
import { snappy } from '../../io/compression/snappy.js';
import { needsSample, type RecordSchema, settleSchema } from '../../schema/record-schema.js';
import type { Writer } from '../format.js';
import { schemaElements } from './column-types.js';
import type { ParquetWriteOptions } from './options.js';
import { RowBuffer } from './row-buffer.js';

interface Layout extends RecordSchema {
  readonly compression: NonNullable<ParquetWriteOptions['compression']>;
  readonly rowGroupSize: number;
}

type RowGroup = ParquetWriter['row_groups'][number];

/** A fragment is row groups alone. Their offsets count from the start of a file that holds nothing before them. */
interface Summary {
  readonly groups: RowGroup[];
  readonly length: number;
}

const MAGIC_LENGTH = 4;
const MIN_GROUP_BYTES = 2 ** 20;
const MAX_GROUP_BYTES = 128 * 2 ** 20;
const CODECS = { snappy: 'SNAPPY', gzip: 'GZIP', none: 'UNCOMPRESSED' } as const;

/** Starts a file. `bytes` then holds the magic number. */
async function startFile(layout: Layout): Promise<{ bytes: ByteWriter; file: ParquetWriter }> {
  const { ByteWriter, gzipSync, ParquetWriter } = await import('./write-libraries.js');
  const bytes = new ByteWriter();
  const file = new ParquetWriter({
    writer: bytes,
    schema: schemaElements(layout.fields),
    codec: CODECS[layout.compression],
    compressors: { SNAPPY: snappy, GZIP: (input) => gzipSync(input, { mtime: 0 }) },
    statisticsTruncateLength: 64,
    createdBy: 'millrace version 0.1.0 (build hyparquet-writer)',
  });
  return { bytes, file };
}

async function flush(bytes: ByteWriter, sink: ByteSink): Promise<void> {
  await sink.write(bytes.getBytes());
  bytes.index = 0;
}

function shifted(group: RowGroup, by: bigint): RowGroup {
  const columns = group.columns.map(({ file_offset, meta_data: meta }) => ({
    file_offset: file_offset + by,
    meta_data: meta && {
      ...meta,
      data_page_offset: meta.data_page_offset + by,
      dictionary_page_offset: meta.dictionary_page_offset && meta.dictionary_page_offset + by,
    },
  }));
  return { ...group, columns };
}

export const writer: Writer<ParquetWriteOptions, Layout, Summary> = {
  needsSample,

  layout(options, sample) {
    const schema = settleSchema(options, sample);
    schemaElements(schema.fields);
    return { ...schema, compression: options.compression ?? 'snappy', rowGroupSize: options.rowGroupSize ?? 100_000 };
  },

  async write(batches, sink, { layout, fragment }, env) {
    const { bytes, file } = await startFile(layout);
    if (fragment) bytes.index = 0;
    const buffer = new RowBuffer(layout);
    // Encoding a group makes copies of it.
    const groupBytes = Math.min(MAX_GROUP_BYTES, Math.max(MIN_GROUP_BYTES, env.memory / 3));
    const writeGroup = async () => {
      if (layout.fields.length === 0) throw new MillraceError('BAD_INPUT', 'Parquet cannot store rows with no fields.');
      await file.write({ rowGroupSize: buffer.rows, columnData: buffer.drain() });
      await flush(bytes, sink);
    };
    for await (const batch of batches) {
      for (const row of batch) {
        buffer.add(row);
        if (buffer.rows >= layout.rowGroupSize || buffer.bytes >= groupBytes) await writeGroup();
      }
    }
    if (buffer.rows > 0) await writeGroup();
    if (fragment) return { groups: file.row_groups, length: bytes.offset - MAGIC_LENGTH };
    await file.finish();
    await flush(bytes, sink);
    return { groups: [], length: bytes.offset };
  },

  async assemble(fragments, sink, layout) {
    const { bytes, file } = await startFile(layout);
    await flush(bytes, sink);
    let before = 0n;
    for (const fragment of fragments) {
      for await (const chunk of fragment.bytes()) await sink.write(chunk);
      for (const group of fragment.summary.groups) {
        file.row_groups.push(shifted(group, before));
        file.num_rows += group.num_rows;
      }
      before += BigInt(fragment.summary.length);
    }
    await file.finish();
    await flush(bytes, sink);
  },
};
