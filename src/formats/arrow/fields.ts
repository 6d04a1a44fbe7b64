import { Refusal } from '../../io/damage.js';
import type { FlatTable, FlatValue } from './flatbuffers.js';

/** As Arrow's Schema.fbs numbers them. */
export enum TypeId {
  Null = 1,
  Int,
  Float,
  Binary,
  Utf8,
  Bool,
  Decimal,
  Date,
  Time,
  Timestamp,
  Interval,
  List,
  Struct,
  Union,
  FixedSizeBinary,
  FixedSizeList,
  Map,
  Duration,
  LargeBinary,
  LargeUtf8,
  LargeList,
  RunEndEncoded,
  BinaryView,
  Utf8View,
  ListView,
  LargeListView,
}

/** The numbers that a type has. Those that it lacks are 0. */
interface Parameters {
  readonly bits: number;
  readonly signed: number;
  /** Of a time: 0 to 3 for seconds to nanoseconds. Also a float's precision, and 1 for a union that is dense. */
  readonly unit: number;
  readonly precision: number;
  readonly scale: number;
  /** Of fixed bytes, or of a fixed list. */
  readonly size: number;
}

/** A column, or a part of one, as plain data. */
export interface ArrowField extends Parameters {
  readonly name: string;
  readonly type: TypeId;
  readonly children: readonly ArrowField[];
  readonly required?: boolean;
  readonly zone?: string;
  /** Of a union: the code of each child. */
  readonly codes?: readonly number[];
  readonly extension?: string;
  /** Set where batches hold indexes, of this width, and the values are in a dictionary. */
  readonly dictionary?: { readonly id: number; readonly bits: number; readonly signed: number };
}

type Parameter = readonly [name: keyof Parameters, bytes: 1 | 2 | 4, otherwise?: number];

/** The numbers in each type's table, in order. A timestamp's zone and a union's codes follow them. */
// biome-ignore format: a table
const PARAMETERS: { readonly [Type in TypeId]?: readonly Parameter[] } = {
  [TypeId.Int]: [['bits', 4], ['signed', 1]],
  [TypeId.Float]: [['unit', 2]],
  [TypeId.Decimal]: [['precision', 4], ['scale', 4], ['bits', 4, 128]],
  [TypeId.Date]: [['unit', 2, 1]],
  [TypeId.Time]: [['unit', 2, 1], ['bits', 4, 32]],
  [TypeId.Timestamp]: [['unit', 2]],
  [TypeId.Interval]: [['unit', 2]],
  [TypeId.Union]: [['unit', 2]],
  [TypeId.FixedSizeBinary]: [['size', 4]],
  [TypeId.FixedSizeList]: [['size', 4]],
  [TypeId.Duration]: [['unit', 2, 1]],
};

const EXTENSION = 'ARROW:extension:name';
const MAX_DEPTH = 64;
const INTEGER_BITS = [8, 16, 32, 64];

export function arrowField(name: string, type: TypeId, more: Partial<ArrowField> = {}): ArrowField {
  return { name, type, children: [], bits: 0, signed: 0, unit: 0, precision: 0, scale: 0, size: 0, ...more };
}

export function isText({ type }: ArrowField): boolean {
  return type === TypeId.Utf8 || type === TypeId.LargeUtf8 || type === TypeId.Utf8View;
}

export function isList({ type }: ArrowField): boolean {
  return [TypeId.List, TypeId.LargeList, TypeId.FixedSizeList, TypeId.ListView, TypeId.LargeListView].includes(type);
}

/** The bytes of one value, for the types whose values all take the same. */
export function widthOf({ type, bits, unit, size }: ArrowField): number | undefined {
  if (type === TypeId.Int || type === TypeId.Decimal || type === TypeId.Time) return bits / 8;
  if (type === TypeId.Timestamp || type === TypeId.Duration) return 8;
  if (type === TypeId.Date || type === TypeId.Interval) return 4 << unit;
  return type === TypeId.Float ? 2 << unit : type === TypeId.FixedSizeBinary ? size : undefined;
}

function isSound(field: ArrowField): boolean {
  const { type, children, bits, unit, size, scale, dictionary } = field;
  if (unit < 0 || unit > 3 || size < 0 || (dictionary && !INTEGER_BITS.includes(dictionary.bits))) return false;
  if (isList(field)) return children.length === 1;
  switch (type) {
    case TypeId.Int:
      return INTEGER_BITS.includes(bits);
    case TypeId.Float:
    case TypeId.Interval:
      return unit < 3;
    case TypeId.Date:
      return unit < 2;
    case TypeId.Time:
      return bits === (unit < 2 ? 32 : 64);
    case TypeId.Decimal:
      return [32, 64, 128, 256].includes(bits) && Math.abs(scale) <= 1000;
    case TypeId.Map:
      return children.length === 1 && children[0].type === TypeId.Struct && children[0].children.length === 2;
    case TypeId.RunEndEncoded:
      return children.length === 2 && children[0].type === TypeId.Int && !children[0].dictionary;
    default:
      return type >= TypeId.Null;
  }
}

/** `bytes` is the size of the metadata. Tables may be shared, so a few bytes could otherwise stand for endless fields. */
export function decodeSchema(schema: FlatTable | undefined, bytes: number): ArrowField[] {
  if (!schema) throw new Error('it has no schema');
  if (schema.integer(0, 2) !== 0) throw new Refusal('UNSUPPORTED', 'it is big-endian, and only little-endian is read.');
  let left = 4 * bytes + 2 ** 20;
  const spend = (amount: number) => {
    left -= amount;
    if (left < 0) throw new Error('its schema repeats itself');
  };
  const text = (table: FlatTable | undefined, field: number) => {
    const found = table?.string(field);
    spend(16 + (found?.length ?? 0));
    return found;
  };
  const decode = (table: FlatTable, depth: number): ArrowField => {
    if (depth > MAX_DEPTH) throw new Refusal('LIMIT_EXCEEDED', `its columns are nested more than ${MAX_DEPTH} deep.`);
    const [name, type, own, encoding] = [
      text(table, 0) ?? '',
      table.integer(2, 1) as TypeId,
      table.table(3),
      table.table(4),
    ];
    const numbers = PARAMETERS[type]?.map(([key, width, otherwise = 0], i) => [
      key,
      own?.integer(i, width, otherwise) ?? otherwise,
    ]);
    const extension = table.tables(6).find((pair) => text(pair, 0) === EXTENSION);
    const index = encoding?.table(1);
    const codes = type === TypeId.Union ? own?.structs(1, 4, (view, at) => view.getInt32(at, true)) : undefined;
    spend(codes?.length ?? 0);
    const field = arrowField(name, type, {
      ...Object.fromEntries(numbers ?? []),
      children: table.tables(5).map((child) => decode(child, depth + 1)),
      zone: type === TypeId.Timestamp ? text(own, 1) : undefined,
      codes,
      extension: extension && text(extension, 1),
      dictionary: encoding && {
        id: encoding.integer(0, 8),
        bits: index?.integer(0, 4) ?? 32,
        signed: index?.integer(1, 1) ?? 1,
      },
    });
    if (type > TypeId.LargeListView) throw new Refusal('UNSUPPORTED', `column "${name}" has a type that is not known.`);
    if (!isSound(field)) throw new Error(`column "${name}" has a type that cannot be`);
    return field;
  };
  return schema.tables(1).map((table) => decode(table, 0));
}

function encodeField(field: ArrowField): FlatValue[] {
  const { name, required, type, zone, codes, dictionary, children, extension } = field;
  const numbers = PARAMETERS[type]?.map(([key]) => field[key]) ?? [];
  return [
    name,
    required ? 0 : 1,
    type,
    [...numbers, zone ?? (codes && { integers: codes })],
    dictionary && [dictionary.id, [dictionary.bits, dictionary.signed]],
    { tables: children.map(encodeField) },
    extension && {
      tables: [
        [EXTENSION, extension],
        ['ARROW:extension:metadata', ''],
      ],
    },
  ];
}

export function encodeSchema(fields: readonly ArrowField[]): FlatValue[] {
  return [undefined, { tables: fields.map(encodeField) }];
}
