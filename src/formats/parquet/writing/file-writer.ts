import { gzipSync } from 'fflate/browser';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import type { ByteSink } from '../../../io/bytes.js';
import { snappy } from '../../../io/compression/snappy.js';
import type { Field } from '../../../schema/record-schema.js';
import type { ParquetWriteOptions } from '../options.js';
import { columnType, type LeafType, schemaElements } from './column-types.js';
import { type RowGroup, writeFlatChunk } from './flat-chunk.js';
import type { GroupBuffer } from './group-buffer.js';

const MAGIC_LENGTH = 4;
const CODECS = { snappy: 'SNAPPY', gzip: 'GZIP', none: 'UNCOMPRESSED' } as const;

/** A fragment is row groups alone. Their offsets count from the start of a file that holds nothing before them. */
export interface Summary {
  readonly groups: RowGroup[];
  readonly length: number;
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

/** Writes a file or a fragment of one. The library writes the footer, and the pages of nested columns. */
export class FileWriter {
  private readonly bytes = new ByteWriter();
  private readonly library: ParquetWriter;
  private readonly groups: RowGroup[] = [];

  constructor(
    private readonly fields: readonly Field[],
    compression: NonNullable<ParquetWriteOptions['compression']>,
    private readonly sink: ByteSink,
    private readonly fragment: boolean,
  ) {
    this.library = new ParquetWriter({
      writer: this.bytes,
      schema: schemaElements(fields),
      codec: CODECS[compression],
      compressors: { SNAPPY: snappy, GZIP: (input) => gzipSync(input, { mtime: 0 }) },
      statisticsTruncateLength: 64,
      createdBy: 'millrace version 0.1.0 (build hyparquet-writer)',
    });
    // The library has written the magic number.
    if (fragment) this.bytes.index = 0;
  }

  async writeGroup(buffer: GroupBuffer): Promise<void> {
    const { bytes, library } = this;
    const { rows } = buffer;
    const first = bytes.offset;
    const columns: RowGroup['columns'] = [];
    let k = 0;
    for (const values of buffer.drain()) {
      const { name, type } = this.fields[k++];
      if ('data' in values) {
        await library.write({ rowGroupSize: rows, columnData: [{ name, ...values, offsetIndex: false }] });
        columns.push(...(library.row_groups.pop() as RowGroup).columns);
      } else columns.push(writeFlatChunk(bytes, values, { name, ...columnType(type as LeafType).element }, library));
    }
    this.groups.push({
      columns,
      num_rows: BigInt(rows),
      total_byte_size: columns.reduce((sum, { meta_data }) => sum + (meta_data?.total_uncompressed_size ?? 0n), 0n),
      total_compressed_size: BigInt(bytes.offset - first),
    });
    await this.flush();
  }

  async append({ groups, length }: Summary, chunks: AsyncIterable<Uint8Array>): Promise<void> {
    await this.flush();
    for await (const chunk of chunks) await this.sink.write(chunk);
    for (const group of groups) this.groups.push(shifted(group, BigInt(this.bytes.offset - MAGIC_LENGTH)));
    this.bytes.offset += length;
  }

  async finish(): Promise<Summary> {
    const { bytes, library, groups } = this;
    if (this.fragment) return { groups, length: bytes.offset - MAGIC_LENGTH };
    library.row_groups = groups;
    library.num_rows = groups.reduce((sum, { num_rows }) => sum + num_rows, 0n);
    await library.finish();
    await this.flush();
    return { groups: [], length: bytes.offset };
  }

  private async flush(): Promise<void> {
    if (this.bytes.index > 0) await this.sink.write(this.bytes.getBytes());
    this.bytes.index = 0;
  }
}
