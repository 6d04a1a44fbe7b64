import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { viewOf } from '../../codec/bytes.js';
import type { ByteSource } from '../../io/bytes.js';
import { Refusal, startsWith, wrongFormat } from '../../io/damage.js';
import { overLimit } from '../../io/read-limit.js';
import { decodeUtf8 } from '../../io/utf8.js';
import { type Column, readSchema } from './schema.js';

// The footer is mapped here, not by hyparquet, which rounds decimal and timestamp statistics. Field numbers are
// those of parquet.thrift.

/** A Thrift struct, with fields named `field_1` and so on. */
export type Thrift = ReturnType<typeof deserializeTCompactProtocol>;

/** Where one leaf's values lie within a row group. */
export interface ColumnChunk {
  readonly start: number;
  readonly end: number;
  readonly codec: number;
  readonly entries: number;
}

/** Bounds are in the plain encoding. */
export interface Statistics {
  readonly min?: Uint8Array;
  readonly max?: Uint8Array;
  /** True for the old pair of bounds, which compared all bytes as signed. */
  readonly legacy: boolean;
  readonly nulls?: number;
}

export interface RowGroup {
  readonly rows: number;
  /** One for each leaf. */
  readonly leaves: readonly { chunk: ColumnChunk; bytes: number; statistics: Statistics }[];
}

export interface Footer {
  readonly columns: readonly Column[];
  readonly groups: readonly RowGroup[];
}

const FIRST_READ = 64 * 1024;

function statistics(raw: Thrift = {}): Statistics {
  const legacy = raw.field_5 === undefined;
  const nulls = raw.field_3 === undefined ? undefined : Number(raw.field_3);
  return { min: legacy ? raw.field_2 : raw.field_6, max: legacy ? raw.field_1 : raw.field_5, legacy, nulls };
}

function leaf(raw: Thrift, size: number): RowGroup['leaves'][number] {
  if (raw.field_1?.length) throw new Refusal('UNSUPPORTED', `its data is in another file, ${decodeUtf8(raw.field_1)}.`);
  const meta: Thrift = raw.field_3;
  // Some writers give 0 for a page that is not there.
  const offsets = [meta.field_9, meta.field_11].map(Number).filter((offset) => offset > 0);
  const entries = Number(meta.field_5);
  const start = entries === 0 ? 0 : Math.min(...offsets);
  const end = start + Number(meta.field_7);
  if (!(end >= start && end <= size)) throw new Error('a column lies outside the file');
  const chunk = { start, end, codec: meta.field_4, entries };
  return { chunk, bytes: Number(meta.field_6), statistics: statistics(meta.field_12) };
}

function parse(bytes: Uint8Array, size: number): Footer {
  const raw = deserializeTCompactProtocol({ view: viewOf(bytes), offset: 0 });
  if (raw.field_8) throw new Refusal('UNSUPPORTED', 'encrypted Parquet files cannot be read.');
  if (!Array.isArray(raw.field_2) || !Array.isArray(raw.field_4)) throw new Error('its footer is incomplete');
  const groups = raw.field_4.map((group: Thrift) => ({
    rows: Number(group.field_3),
    leaves: group.field_1.map((column: Thrift) => leaf(column, size)),
  }));
  if (!groups.every(({ rows }) => rows >= 0)) throw new Error('a row group has no row count');
  return { columns: readSchema(raw.field_2), groups };
}

export async function readFooter(
  source: Pick<ByteSource, 'read'>,
  name: string,
  size: number,
  limit: number,
): Promise<Footer> {
  const tail = size > 0 ? await source.read(Math.max(0, size - FIRST_READ), size) : new Uint8Array(0);
  const magic = tail.subarray(-4);
  if (startsWith(magic, 'PARE')) throw new Refusal('UNSUPPORTED', 'encrypted Parquet files cannot be read.');
  if (size < 12 || !startsWith(magic, 'PAR1')) {
    const head = size <= FIRST_READ ? tail : await source.read(0, 32);
    if (startsWith(head, 'PAR1')) throw new Error('it has no footer, so it is cut short or still being written');
    throw wrongFormat(name, 'a Parquet file', head);
  }
  const length = viewOf(tail).getUint32(tail.length - 8, true) + 8;
  if (length > size - 4) throw new Error('its footer is longer than the file');
  if (length > limit) throw overLimit('its footer', limit, 'write it with fewer row groups');
  const footer = length <= tail.length ? tail.subarray(-length) : await source.read(size - length, size);
  return parse(footer.subarray(0, -8), size);
}
