// Writes a table of apache-arrow as a stream. Its own writer cannot be reached from a table, and bundling a second copy
// of the library would be large, and tied to one version.

import { bytesOf } from '../../codec/bytes.js';
import { type ArrowField, arrowField, TypeId, widthOf } from './fields.js';
import { BatchParts, schemaMessage } from './messages.js';

interface ApacheType {
  readonly typeId: number;
  readonly children?: readonly ApacheField[] | null;
  readonly dictionary?: ApacheType;
  readonly indices?: ApacheType;
  readonly timezone?: string | null;
  readonly typeIds?: ArrayLike<number>;
  readonly isSigned?: boolean;
  readonly bitWidth?: number;
  readonly precision?: number;
  readonly scale?: number;
  readonly unit?: number;
  readonly mode?: number;
  readonly byteWidth?: number;
  readonly listSize?: number;
}

interface ApacheField {
  readonly name: string;
  readonly type: ApacheType;
  readonly metadata?: ReadonlyMap<string, string>;
}

/** In a slice, every buffer starts at the first row, except for bits, which start `offset` rows before it. */
interface ApacheData {
  readonly length: number;
  readonly offset: number;
  readonly nullCount: number;
  readonly nullBitmap?: Uint8Array;
  readonly values?: ArrayBufferView;
  readonly valueOffsets?: ArrayBufferView;
  readonly typeIds?: ArrayBufferView;
  readonly variadicBuffers?: readonly Uint8Array[];
  readonly children: readonly ApacheData[];
  readonly dictionary?: { readonly data: readonly ApacheData[] };
}

export interface ApacheTable {
  readonly schema: { readonly fields: readonly ApacheField[] };
  readonly batches: readonly { readonly data: ApacheData }[];
}

const NOTHING = new Uint8Array(0);

function fieldOf({ name, type: given, metadata }: ApacheField, ids: { next: number }): ArrowField {
  const { indices } = given;
  const type = given.dictionary ?? given;
  const { typeId, precision = 0 } = type;
  return arrowField(name, typeId, {
    bits: type.bitWidth ?? 0,
    signed: Number(type.isSigned ?? 0),
    unit: typeId === TypeId.Float ? precision : (type.unit ?? type.mode ?? 0),
    precision,
    scale: type.scale ?? 0,
    size: type.byteWidth ?? type.listSize ?? 0,
    zone: type.timezone ?? undefined,
    codes: type.typeIds && Array.from(type.typeIds),
    extension: metadata?.get('ARROW:extension:name'),
    dictionary: indices && { id: ids.next++, bits: indices.bitWidth ?? 32, signed: Number(indices.isSigned) },
    children: type.children?.map((child) => fieldOf(child, ids)) ?? [],
  });
}

function bitsOf(bits: ArrayBufferView | undefined, { offset, length }: ApacheData): Uint8Array {
  const bytes = bits ? bytesOf(bits).subarray(offset >> 3) : NOTHING;
  const shift = offset & 7;
  return Uint8Array.from(
    { length: Math.ceil(length / 8) },
    (_, i) => (bytes[i] >> shift) | (bytes[i + 1] << (8 - shift)),
  );
}

function buffersOf(field: ArrowField, data: ApacheData): (ArrayBufferView | undefined)[] {
  const { values, valueOffsets, typeIds, variadicBuffers = [] } = data;
  const bitmap = data.nullCount > 0 ? bitsOf(data.nullBitmap, data) : NOTHING;
  if (field.dictionary || widthOf(field) !== undefined) return [bitmap, values];
  switch (field.type) {
    case TypeId.Null:
      return [];
    case TypeId.Bool:
      return [bitmap, bitsOf(values, data)];
    case TypeId.Struct:
    case TypeId.FixedSizeList:
      return [bitmap];
    case TypeId.Union:
      return field.unit === 1 ? [typeIds, valueOffsets] : [typeIds];
    case TypeId.BinaryView:
    case TypeId.Utf8View:
      return [bitmap, values, ...variadicBuffers];
    default:
      return field.children.length > 0 ? [bitmap, valueOffsets] : [bitmap, valueOffsets, values];
  }
}

/** The messages of the stream, in order. */
export function apacheMessages({ schema, batches }: ApacheTable): Uint8Array[] {
  const ids = { next: 0 };
  const fields = schema.fields.map((field) => fieldOf(field, ids));
  const messages = [schemaMessage(fields)];
  const written = new Map<number, readonly ApacheData[]>();
  const addDictionary = (field: ArrowField, id: number, pieces: readonly ApacheData[]): void => {
    const before = written.get(id) ?? [];
    const known = before.every((piece, i) => piece === pieces[i]) ? before.length : 0;
    for (let i = known; i < pieces.length; i++) {
      const parts = new BatchParts();
      addArray({ ...field, dictionary: undefined }, pieces[i], parts);
      messages.push(parts.encode(pieces[i].length, undefined, { id, isDelta: i > 0 }).bytes);
    }
    written.set(id, pieces);
  };
  const addArray = (field: ArrowField, data: ApacheData, parts: BatchParts): void => {
    const { type, dictionary, children } = field;
    parts.nodes.push([data.length, data.nullCount]);
    for (const buffer of buffersOf(field, data)) parts.buffers.push(buffer ? bytesOf(buffer) : NOTHING);
    if (dictionary) addDictionary(field, dictionary.id, data.dictionary?.data ?? []);
    else if (type === TypeId.BinaryView || type === TypeId.Utf8View)
      parts.dataBuffers.push(data.variadicBuffers?.length ?? 0);
    else for (const [k, child] of children.entries()) addArray(child, data.children[k], parts);
  };
  for (const { data } of batches.filter((batch) => batch.data.length > 0)) {
    const parts = new BatchParts();
    for (const [k, field] of fields.entries()) addArray(field, data.children[k], parts);
    messages.push(parts.encode(data.length).bytes);
  }
  return messages;
}
