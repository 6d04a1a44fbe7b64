import type { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { writePageHeader } from 'hyparquet-writer/src/datapage.js';
import type { LeafPlace } from './column-types.js';
import type { LeafValues } from './field-buffer.js';
import { encodeRuns, oneRun } from './runs.js';

export type RowGroup = ParquetWriter['row_groups'][number];
type ChunkMetadata = RowGroup['columns'][number];

const PAGE_ENTRIES = 32_768;
const NONE = new Uint8Array(0);

function encodeLevels(levels: Int32Array | undefined, start: number, end: number, highest: number): Uint8Array {
  if (highest === 0) return NONE;
  return levels ? encodeRuns(levels.subarray(start, end), 32 - Math.clz32(highest)) : oneRun(1, end - start);
}

/** The entries and the values of each page. A page ends with a row. */
function* pagesOf({ entries, definitions, repetitions, count, dictionary, pageEnd }: LeafValues, place: LeafPlace) {
  for (let entry = 0, value = 0; entry < entries; ) {
    const [firstEntry, start] = [entry, value];
    const lastEntry = Math.min(entries, entry + PAGE_ENTRIES);
    const lastValue = (!dictionary && pageEnd?.(value)) || count;
    let rows = 0;
    if (!definitions) entry = value = Math.min(lastEntry, lastValue);
    else {
      for (; entry < entries; entry++) {
        const present = definitions[entry] === place.defined ? 1 : 0;
        if (!repetitions?.[entry]) {
          if (entry >= lastEntry || value + present > lastValue) break;
          rows++;
        }
        value += present;
      }
    }
    yield {
      entries: entry - firstEntry,
      rows: rows || entry - firstEntry,
      repeats: encodeLevels(repetitions, firstEntry, entry, place.repeated),
      defines: encodeLevels(definitions, firstEntry, entry, place.defined),
      start,
      end: value,
    };
  }
}

function encodeCodes(codes: Int32Array, size: number): Uint8Array {
  const width = Math.max(1, 32 - Math.clz32(size - 1));
  const bytes = encodeRuns(codes, width, 1);
  bytes[0] = width;
  return bytes;
}

/** Writes the pages of a leaf, and describes them for the footer. It pauses after each, so that they need not pile up. */
export function* writeLeafChunk(
  output: ByteWriter,
  values: LeafValues,
  place: LeafPlace,
  { codec, compressors }: Pick<ParquetWriter, 'codec' | 'compressors'>,
): Generator<void, ChunkMetadata> {
  const { dictionary } = values;
  const first = output.offset;
  let saved = 0;
  const writePage = (
    header: Omit<Parameters<typeof writePageHeader>[1], `${string}_page_size`>,
    levels: readonly Uint8Array[],
    body: Uint8Array,
  ) => {
    const packed = compressors[codec]?.(body) ?? body;
    const levelBytes = levels.reduce((sum, { length }) => sum + length, 0);
    const sizes = {
      uncompressed_page_size: levelBytes + body.length,
      compressed_page_size: levelBytes + packed.length,
    };
    writePageHeader(output, { ...header, ...sizes });
    for (const each of levels) output.appendBytes(each);
    output.appendBytes(packed);
    saved += body.length - packed.length;
  };
  if (dictionary) {
    const dictionary_page_header = { num_values: dictionary.size, encoding: 'PLAIN' as const };
    writePage({ type: 'DICTIONARY_PAGE', dictionary_page_header }, [], dictionary.plain);
  }
  const firstData = output.offset;
  const encoding = dictionary ? 'RLE_DICTIONARY' : 'PLAIN';
  let pages = 0;
  for (const { entries, rows, repeats, defines, start, end } of pagesOf(values, place)) {
    const data_page_header_v2 = {
      num_values: entries,
      num_nulls: entries - (end - start),
      num_rows: rows,
      encoding,
      definition_levels_byte_length: defines.length,
      repetition_levels_byte_length: repeats.length,
      is_compressed: true,
    } as const;
    const body = dictionary
      ? encodeCodes(dictionary.codes.subarray(start, end), dictionary.size)
      : values.plain(start, end);
    writePage({ type: 'DATA_PAGE_V2', data_page_header_v2 }, [repeats, defines], body);
    pages++;
    yield;
  }
  const statistics = {
    min_value: values.min,
    max_value: values.max,
    null_count: BigInt(values.entries - values.count),
    nan_count: values.nans === undefined ? undefined : BigInt(values.nans),
  };
  const dataPages = { page_type: 'DATA_PAGE_V2', encoding, count: pages } as const;
  return {
    file_offset: BigInt(first),
    meta_data: {
      type: place.type,
      encodings: dictionary ? ['PLAIN', encoding] : [encoding],
      path_in_schema: place.path,
      codec,
      num_values: BigInt(values.entries),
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
