import { gzipSync } from 'fflate/browser';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import type { ByteSink } from '../../../io/bytes.js';
import { snappy } from '../../../io/compression/snappy.js';
import type { Field } from '../../../schema/record-schema.js';
import { notesOf } from '../notes.js';
import type { ParquetWriteOptions } from '../options.js';
import { type LeafPlace, leafPlaces, schemaElements } from './column-types.js';
import type { GroupBuffer } from './group-buffer.js';
import { type RowGroup, writeLeafChunk } from './leaf-chunk.js';

const MAGIC_LENGTH = 4;
const WRITE_BYTES = 2 ** 20;
const CODECS = { snappy: 'SNAPPY', gzip: 'GZIP', zstd: 'ZSTD', none: 'UNCOMPRESSED' } as const;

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

/** Writes a file or a fragment of one. The library writes the footer. */
export class FileWriter {
  private readonly bytes = new ByteWriter();
  private readonly library: ParquetWriter;
  private readonly groups: RowGroup[] = [];
  private readonly places: readonly LeafPlace[];

  constructor(
    fields: readonly Field[],
    compression: NonNullable<ParquetWriteOptions['compression']>,
    private readonly sink: ByteSink,
    private readonly fragment: boolean,
    zstd?: (bytes: Uint8Array) => Uint8Array,
  ) {
    const schema = schemaElements(fields);
    this.places = leafPlaces(schema);
    this.library = new ParquetWriter({
      writer: this.bytes,
      schema,
      kvMetadata: notesOf(fields),
      codec: CODECS[compression],
      compressors: { SNAPPY: snappy, GZIP: (input) => gzipSync(input, { mtime: 0 }), ZSTD: zstd },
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
    for (const values of buffer.drain()) {
      const pages = writeLeafChunk(bytes, values, this.places[columns.length], library);
      let step = pages.next();
      for (; !step.done; step = pages.next()) if (bytes.index >= WRITE_BYTES) await this.flush();
      columns.push(step.value);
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
