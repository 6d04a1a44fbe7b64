// Arrow's IPC framing: a stream is a schema and then batches, and a file is a stream with an index at its end.

import { viewOf } from '../../codec/bytes.js';
import { concat } from '../../io/concat.js';
import { Refusal } from '../../io/damage.js';
import { type ArrowField, decodeSchema, encodeSchema } from './fields.js';
import { FlatTable, type FlatValue, flatBuffer } from './flatbuffers.js';

export const MAGIC = 'ARROW1';
const [SCHEMA, DICTIONARY, BATCH] = [1, 2, 3];
const [V4, V5] = [3, 4];
const CODECS = ['lz4', 'zstd'] as const;
export const END_OF_STREAM = new Uint8Array(Int32Array.of(-1, 0).buffer);

export type Codec = (typeof CODECS)[number];

/** Where a message is in a file: its start, the length of its metadata with their prefix, and that of its body. */
export type Block = readonly [offset: number, head: number, body: number];

/** A buffer's place in a body. */
export interface Region {
  readonly offset: number;
  readonly length: number;
}

/** The metadata of a record batch, or of a dictionary's values. */
export interface BatchHead {
  readonly rows: number;
  /** One for each field, depth first. */
  readonly nodes: readonly { readonly length: number; readonly nulls: number }[];
  readonly regions: readonly Region[];
  readonly codec: Codec | undefined;
  /** How many buffers of data each field of views has. */
  readonly dataBuffers: readonly number[];
  /** Before version 5, a union had a bitmap. */
  readonly isOld: boolean;
  readonly dictionary: { readonly id: number; readonly isDelta: boolean } | undefined;
}

export interface Message {
  readonly bodyLength: number;
  /** It has one of these. */
  readonly fields?: readonly ArrowField[];
  readonly batch?: BatchHead;
}

function count(view: DataView, at: number): number {
  const value = Number(view.getBigInt64(at, true));
  if (value >= 0 && Number.isSafeInteger(value)) return value;
  throw new Error('its metadata has a size that cannot be');
}

function decodeBatch(table: FlatTable | undefined, version: number, dictionary: BatchHead['dictionary']): BatchHead {
  if (!table) throw new Error('a message is empty');
  const packing = table.table(3);
  const codec = packing && CODECS[packing.integer(0, 1)];
  if (packing && !codec) throw new Refusal('UNSUPPORTED', 'its compression is not known. LZ4 and zstd are read.');
  const rows = table.integer(0, 8);
  if (rows < 0 || rows >= 2 ** 31)
    throw new Refusal('LIMIT_EXCEEDED', `a batch claims ${rows} rows, and the limit is 2^31.`);
  return {
    rows,
    nodes: table.structs(1, 16, (view, at) => ({
      length: count(view, at),
      nulls: Number(view.getBigInt64(at + 8, true)),
    })),
    regions: table.structs(2, 16, (view, at) => ({ offset: count(view, at), length: count(view, at + 8) })),
    codec,
    dataBuffers: table.structs(4, 8, count),
    isOld: version < V5,
    dictionary,
  };
}

/** From a message's first 8 bytes, or its last 4: where its metadata starts, and its length. 0 ends a stream. */
export function decodePrefix(bytes: Uint8Array): { start: number; length: number } {
  const view = viewOf(bytes);
  // Before Arrow 0.15 the length came first.
  const start = view.getInt32(0, true) === -1 ? 8 : 4;
  return { start, length: view.getUint32(start - 4, true) };
}

export function decodeMessage(metadata: Uint8Array): Message {
  const message = FlatTable.root(metadata);
  const [version, type, header, bodyLength] = [
    message.integer(0, 2),
    message.integer(1, 1),
    message.table(2),
    message.integer(3, 8),
  ];
  if (version < V4) throw new Refusal('UNSUPPORTED', 'it is damaged, or older than Arrow 0.8. Write it again.');
  if (bodyLength < 0) throw new Error('a message has a negative length');
  if (type === SCHEMA) return { bodyLength, fields: decodeSchema(header, metadata.length) };
  if (type === BATCH) return { bodyLength, batch: decodeBatch(header, version, undefined) };
  if (type !== DICTIONARY || !header) throw new Error('a message is not part of a table');
  const dictionary = { id: header.integer(0, 8), isDelta: header.integer(2, 1) !== 0 };
  return { bodyLength, batch: decodeBatch(header.table(1), version, dictionary) };
}

export function decodeFooter(bytes: Uint8Array): { fields: ArrowField[]; dictionaries: Block[]; batches: Block[] } {
  const footer = FlatTable.root(bytes);
  const [dictionaries, batches] = [2, 3].map((field) =>
    footer.structs(
      field,
      24,
      (view, at): Block => [count(view, at), view.getUint32(at + 8, true), count(view, at + 16)],
    ),
  );
  return { fields: decodeSchema(footer.table(1), bytes.length), dictionaries, batches };
}

function encodeMessage(type: number, header: readonly FlatValue[], bodyLength: number): Uint8Array {
  const metadata = flatBuffer([V5, type, header, bodyLength]);
  return concat([new Uint8Array(Int32Array.of(-1, metadata.length).buffer), metadata]);
}

export function schemaMessage(fields: readonly ArrowField[]): Uint8Array {
  return encodeMessage(SCHEMA, encodeSchema(fields), 0);
}

/** The arrays of a batch to write, depth first. */
export class BatchParts {
  readonly nodes: [length: number, nulls: number][] = [];
  buffers: Uint8Array[] = [];
  readonly dataBuffers: number[] = [];

  /** The message, and the length of its metadata. With a `codec`, the buffers must be packed already. */
  encode(rows: number, codec?: Codec, dictionary?: BatchHead['dictionary']): { bytes: Uint8Array; head: number } {
    let length = 0;
    const regions = this.buffers.map((buffer) => {
      const offset = length;
      length += buffer.length + (-buffer.length & 7);
      return [offset, buffer.length];
    });
    const views = this.dataBuffers.length > 0 ? { longs: this.dataBuffers.map((each) => [each]) } : undefined;
    const batch = [rows, { longs: this.nodes }, { longs: regions }, codec && [CODECS.indexOf(codec)], views];
    const head = dictionary
      ? encodeMessage(DICTIONARY, [dictionary.id, batch, Number(dictionary.isDelta)], length)
      : encodeMessage(BATCH, batch, length);
    const bytes = new Uint8Array(head.length + length);
    bytes.set(head);
    for (const [i, buffer] of this.buffers.entries()) bytes.set(buffer, head.length + regions[i][0]);
    return { bytes, head: head.length };
  }
}

export function fileStart(): Uint8Array {
  return new TextEncoder().encode(`${MAGIC}\0\0`);
}

export function fileEnd(fields: readonly ArrowField[], batches: readonly Block[]): Uint8Array {
  const footer = flatBuffer([V5, encodeSchema(fields), { longs: [] }, { longs: batches }]);
  return concat([footer, new Uint8Array(Int32Array.of(footer.length).buffer), new TextEncoder().encode(MAGIC)]);
}
