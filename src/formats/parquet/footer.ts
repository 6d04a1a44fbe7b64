import { viewOf } from '../../codec/bytes.js';
import type { ByteSource } from '../../io/bytes.js';
import { concat } from '../../io/concat.js';
import { Refusal, startsWith, wrongFormat } from '../../io/damage.js';
import { overLimit } from '../../io/read-limit.js';
import { decodeUtf8 } from '../../io/utf8.js';
import { MAX_NOTE_BYTES, NOTED_KEYS, type Notes } from './notes.js';
import { ABSENT, type Column, type Leaf, leavesOf, NO_COLUMNS, readSchema } from './schema.js';
import { type Thrift, ThriftCursor } from './thrift-cursor.js';

// The footer is mapped here, not by hyparquet, which rounds decimal and timestamp statistics. Field numbers are
// those of parquet.thrift.

/** Where one leaf's values lie within a row group, and what is known of them. */
export interface LeafChunk {
  start: number;
  end: number;
  codec: number;
  entries: number;
  /** Its unpacked size. */
  bytes: number;
  /** The bounds, in the plain encoding, as `byteString` gives them. */
  min: string | undefined;
  max: string | undefined;
  /** True for the old pair of bounds, which compared all bytes as signed. */
  legacy: boolean;
  nulls: number | undefined;
}

/** What the footer says of each chunk stays in its bytes until `chunkOf` is asked, as a job reads few of the columns. */
export interface RowGroup {
  readonly rows: number;
  /** The unpacked size of its chunks. */
  readonly bytes: number;
  readonly metadata: Uint8Array;
  /** By leaf, and one more: where its part of `metadata` starts. */
  readonly starts: readonly number[];
  readonly fileSize: number;
}

export interface Footer {
  readonly columns: readonly Column[];
  readonly groups: readonly RowGroup[];
  readonly notes: Notes;
}

const FIRST_READ = 64 * 1024;
const MAX_BOUND = 4096;

/** One character for each byte, so that strings compare as Parquet's bounds do, even those cut within a character. */
export function byteString(bytes: Uint8Array): string | undefined {
  return bytes.length > MAX_BOUND ? undefined : Reflect.apply(String.fromCharCode, null, bytes);
}

function readStatistics(cursor: ThriftCursor, chunk: LeafChunk): void {
  const bounds: Uint8Array[] = [];
  for (let id = cursor.field(0); id !== 0; id = cursor.field(id)) {
    if (id === 3) chunk.nulls = cursor.integer();
    else if (id === 1 || id === 2 || id === 5 || id === 6) bounds[id] = cursor.binary();
    else cursor.skip();
  }
  chunk.legacy = bounds[5] === undefined;
  const max = chunk.legacy ? 1 : 5;
  chunk.max = bounds[max] && byteString(bounds[max]);
  chunk.min = bounds[max + 1] && byteString(bounds[max + 1]);
}

function emptyChunk(): LeafChunk {
  return {
    start: 0,
    end: 0,
    codec: -1,
    entries: -1,
    bytes: 0,
    min: undefined,
    max: undefined,
    legacy: true,
    nulls: undefined,
  };
}

function readColumnMetadata(cursor: ThriftCursor): LeafChunk {
  const chunk = emptyChunk();
  let length = -1;
  for (let id = cursor.field(0); id !== 0; id = cursor.field(id)) {
    if (id === 4) chunk.codec = cursor.integer();
    else if (id === 5) chunk.entries = cursor.integer();
    else if (id === 6) chunk.bytes = cursor.integer();
    else if (id === 7) length = cursor.integer();
    else if (id === 12) readStatistics(cursor, chunk);
    else if (id === 9 || id === 11) {
      // Some writers give 0 for a page that is not there.
      const offset = cursor.integer();
      if (offset > 0 && (chunk.start === 0 || offset < chunk.start)) chunk.start = offset;
    } else cursor.skip();
  }
  if (chunk.entries === 0) chunk.start = 0;
  chunk.end = chunk.start + length;
  return chunk;
}

export function chunkOf({ metadata, starts, fileSize, rows }: RowGroup, { index }: Pick<Leaf, 'index'>): LeafChunk {
  if (index === ABSENT) return { ...emptyChunk(), entries: rows, nulls: rows };
  const cursor = new ThriftCursor(metadata, starts[index]);
  let chunk: LeafChunk | undefined;
  for (let id = cursor.field(0); id !== 0; id = cursor.field(id)) {
    if (id === 3) chunk = readColumnMetadata(cursor);
    else if (id === 1) {
      const path = cursor.binary();
      if (path.length > 0) throw new Refusal('UNSUPPORTED', `its data is in another file, ${decodeUtf8(path)}.`);
    } else cursor.skip();
  }
  if (!chunk || chunk.entries < 0) throw new Error('its footer is incomplete');
  const placed = chunk.start > 0 || chunk.entries === 0;
  if (!(placed && chunk.end >= chunk.start && chunk.end <= fileSize)) throw new Error('a column lies outside the file');
  return chunk;
}

function readGroup(cursor: ThriftCursor, fileSize: number): RowGroup {
  const group = { rows: -1, bytes: 0, metadata: cursor.bytes, starts: [0], fileSize };
  for (let id = cursor.field(0); id !== 0; id = cursor.field(id)) {
    if (id === 1) {
      const places = [...cursor.list(() => cursor.skipStruct()), cursor.offset];
      group.metadata = cursor.bytes.subarray(places[0], cursor.offset);
      group.starts = places.map((place) => place - places[0]);
    } else if (id === 2) group.bytes = cursor.integer();
    else if (id === 3) group.rows = cursor.integer();
    else cursor.skip();
  }
  if (!(group.rows >= 0)) throw new Error('a row group has no row count');
  // Even a job that reads no column must learn that the rows are not in this file, or that their count is wrong.
  const entries = group.starts.length > 1 ? chunkOf(group, { index: 0 }).entries : 0;
  if (entries < group.rows) throw new Error('a column does not have as many rows as its row group');
  return group;
}

/** A copy that knows only these leaves, and holds no more of the footer than their part. */
export function keepLeaves(group: RowGroup, leaves: ReadonlySet<number>): RowGroup {
  const { metadata, starts } = group;
  if (leaves.size === starts.length - 1 && group.bytes > 0) return { ...group, metadata: new Uint8Array(metadata) };
  const parts = starts.slice(1).map((end, index) => metadata.subarray(leaves.has(index) ? starts[index] : end, end));
  const kept = [0];
  for (const part of parts) kept.push(kept[kept.length - 1] + part.length);
  const bytes = [...leaves].reduce((sum, index) => sum + chunkOf(group, { index }).bytes, 0);
  return { ...group, bytes, metadata: concat(parts), starts: kept };
}

function readNote(cursor: ThriftCursor): Notes {
  const texts: Uint8Array[] = [];
  for (let id = cursor.field(0); id !== 0; id = cursor.field(id)) {
    if (id === 1 || id === 2) texts[id] = cursor.binary();
    else cursor.skip();
  }
  const decoder = new TextDecoder();
  const key = decoder.decode(texts[1]);
  return NOTED_KEYS.test(key) && texts[2]?.length <= MAX_NOTE_BYTES ? [{ key, value: decoder.decode(texts[2]) }] : [];
}

function parse(bytes: Uint8Array, size: number): Footer {
  const cursor = new ThriftCursor(bytes);
  let elements: Thrift[] | undefined;
  let groups: RowGroup[] | undefined;
  let notes: Notes = [];
  for (let id = cursor.field(0); id !== 0; id = cursor.field(id)) {
    if (id === 2) elements = cursor.list(() => cursor.struct());
    else if (id === 4) groups = cursor.list(() => readGroup(cursor, size));
    else if (id === 5) notes = cursor.list(() => readNote(cursor)).flat();
    else if (id === 8) throw new Refusal('UNSUPPORTED', 'encrypted Parquet files cannot be read.');
    else cursor.skip();
  }
  if (!elements || !groups) throw new Error('its footer is incomplete');
  const columns = readSchema(elements);
  const leaves = columns.flatMap(({ node }) => leavesOf(node)).length;
  if (groups.some(({ rows, starts }) => rows > 0 && starts.length <= leaves))
    throw new Error('a row group lacks a column');
  return { columns: groups.length === 0 && columns[0]?.name === NO_COLUMNS ? [] : columns, groups, notes };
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
