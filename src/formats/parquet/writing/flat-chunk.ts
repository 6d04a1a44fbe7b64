import type { ByteWriter, ParquetWriter, SchemaElement } from 'hyparquet-writer';
import { writePageHeader } from 'hyparquet-writer/src/datapage.js';
import type { FlatValues } from './field-buffer.js';
import { encodeRuns, oneRun } from './runs.js';

export type RowGroup = ParquetWriter['row_groups'][number];
type ChunkMetadata = RowGroup['columns'][number];

const PAGE_ROWS = 32_768;

/** The rows and the values of each page. */
function* pagesOf({ rows, levels, count, dictionary, pageEnd }: FlatValues) {
  for (let row = 0, value = 0; row < rows; ) {
    const [firstRow, firstValue] = [row, value];
    const lastRow = Math.min(rows, row + PAGE_ROWS);
    const lastValue = (!dictionary && pageEnd?.(value)) || count;
    if (!levels) row = value = Math.min(lastRow, lastValue);
    else while (row < lastRow && value + levels[row] <= lastValue) value += levels[row++];
    const definitions = levels ? encodeRuns(levels.subarray(firstRow, row), 1) : oneRun(1, row - firstRow);
    yield { rows: row - firstRow, definitions, start: firstValue, end: value };
  }
}

function encodeCodes(codes: Int32Array, size: number): Uint8Array {
  const width = Math.max(1, 32 - Math.clz32(size - 1));
  const bytes = encodeRuns(codes, width, 1);
  bytes[0] = width;
  return bytes;
}

/** Writes the pages of a column of single values, and describes them for the footer. */
export function writeFlatChunk(
  output: ByteWriter,
  values: FlatValues,
  { name, type }: SchemaElement,
  { codec, compressors }: Pick<ParquetWriter, 'codec' | 'compressors'>,
): ChunkMetadata {
  const { dictionary } = values;
  const first = output.offset;
  let saved = 0;
  const writePage = (
    header: Omit<Parameters<typeof writePageHeader>[1], `${string}_page_size`>,
    levels: Uint8Array,
    body: Uint8Array,
  ) => {
    const packed = compressors[codec]?.(body) ?? body;
    const sizes = {
      uncompressed_page_size: levels.length + body.length,
      compressed_page_size: levels.length + packed.length,
    };
    writePageHeader(output, { ...header, ...sizes });
    output.appendBytes(levels);
    output.appendBytes(packed);
    saved += body.length - packed.length;
  };
  if (dictionary) {
    const dictionary_page_header = { num_values: dictionary.size, encoding: 'PLAIN' as const };
    writePage({ type: 'DICTIONARY_PAGE', dictionary_page_header }, new Uint8Array(0), dictionary.plain);
  }
  const firstData = output.offset;
  const encoding = dictionary ? 'RLE_DICTIONARY' : 'PLAIN';
  let pages = 0;
  for (const { rows, definitions, start, end } of pagesOf(values)) {
    const data_page_header_v2 = {
      num_values: rows,
      num_nulls: rows - (end - start),
      num_rows: rows,
      encoding,
      definition_levels_byte_length: definitions.length,
      repetition_levels_byte_length: 0,
      is_compressed: true,
    } as const;
    const body = dictionary
      ? encodeCodes(dictionary.codes.subarray(start, end), dictionary.size)
      : values.plain(start, end);
    writePage({ type: 'DATA_PAGE_V2', data_page_header_v2 }, definitions, body);
    pages++;
  }
  const statistics = {
    min_value: values.min,
    max_value: values.max,
    null_count: BigInt(values.rows - values.count),
    nan_count: values.nans === undefined ? undefined : BigInt(values.nans),
  };
  const dataPages = { page_type: 'DATA_PAGE_V2', encoding, count: pages } as const;
  return {
    file_offset: BigInt(first),
    meta_data: {
      type: type as NonNullable<typeof type>,
      encodings: dictionary ? ['PLAIN', encoding] : [encoding],
      path_in_schema: [name],
      codec,
      num_values: BigInt(values.rows),
      total_compressed_size: BigInt(output.offset - first),
      total_uncompressed_size: BigInt(output.offset - first + saved),
      data_page_offset: BigInt(firstData),
      dictionary_page_offset: dictionary && BigInt(first),
      statistics,
      encoding_stats: dictionary
        ? [{ page_type: 'DICTIONARY_PAGE', encoding: 'PLAIN', count: 1 }, dataPages]
        : [dataPages],
    },
  };
}
