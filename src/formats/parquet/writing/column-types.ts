import type { SchemaElement } from 'hyparquet-writer';
import { MillraceError } from '../../../errors.js';
import { type Exact, exactType, type Field, type LeafType, type Type } from '../../../schema/stored-type.js';
import { storerOf } from '../../../schema/stored-values.js';
import { NO_COLUMNS } from '../schema.js';

type Element = Omit<SchemaElement, 'name'>;
type Unit = 'MILLIS' | 'MICROS' | 'NANOS';

/** How a type is written. `store` gives undefined for a value that does not fit. */
export interface ColumnType {
  readonly element: Element;
  readonly label: string;
  store(value: unknown): unknown;
}

/** A leaf of the schema, with the highest levels that its entries can have. */
export interface LeafPlace {
  readonly path: string[];
  readonly type: NonNullable<Element['type']>;
  readonly defined: number;
  readonly repeated: number;
}

const annotated = (name: 'ENUM' | 'JSON' | 'BSON'): Element => ({
  type: 'BYTE_ARRAY',
  converted_type: name,
  logical_type: { type: name },
});
const fixed = (type_length: number): Element => ({ type: 'FIXED_LEN_BYTE_ARRAY', type_length });
const STRING: Element = { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } };

// Integers have only a converted type, as the library gives the width in a logical one the wrong Thrift type.
const ELEMENTS: { readonly [Name in Exact | LeafType['kind']]?: Element } = {
  unknown: STRING,
  string: STRING,
  number: { type: 'DOUBLE' },
  float32: { type: 'FLOAT' },
  int32: { type: 'INT32' },
  bigint: { type: 'INT64' },
  boolean: { type: 'BOOLEAN' },
  bytes: { type: 'BYTE_ARRAY' },
  day: { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } },
  int8: { type: 'INT32', converted_type: 'INT_8' },
  int16: { type: 'INT32', converted_type: 'INT_16' },
  uint8: { type: 'INT32', converted_type: 'UINT_8' },
  uint16: { type: 'INT32', converted_type: 'UINT_16' },
  uint32: { type: 'INT32', converted_type: 'UINT_32' },
  uint64: { type: 'INT64', converted_type: 'UINT_64' },
  float16: { ...fixed(2), logical_type: { type: 'FLOAT16' } },
  uuid: { ...fixed(16), logical_type: { type: 'UUID' } },
  interval: { ...fixed(12), converted_type: 'INTERVAL' },
  json: annotated('JSON'),
  enum: annotated('ENUM'),
  bson: annotated('BSON'),
  int96: { type: 'INT96' },
  null: { type: 'INT32', logical_type: { type: 'NULL' } },
};

const LABELS: Readonly<Record<string, string>> = {
  unknown: 'string (its first rows were all null)',
  bigint: 'bigint of 64 bits',
  day: 'day (midnight in UTC)',
};

function time(name: 'TIME' | 'TIMESTAMP', unit: Unit, { local }: LeafType): Element {
  return {
    type: name === 'TIME' && unit === 'MILLIS' ? 'INT32' : 'INT64',
    // The older annotation always means UTC.
    converted_type: unit === 'NANOS' || local ? undefined : `${name}_${unit}`,
    logical_type: { type: name, isAdjustedToUTC: !local, unit },
  };
}

function decimal(precision: number, scale: number): Element {
  const bytes = Math.max(16, Math.ceil((precision * Math.log2(10) + 1) / 8));
  const storage: Element = precision <= 18 ? { type: precision <= 9 ? 'INT32' : 'INT64' } : fixed(bytes);
  return {
    ...storage,
    converted_type: 'DECIMAL',
    precision,
    scale,
    logical_type: { type: 'DECIMAL', precision, scale },
  };
}

function elementOf(type: LeafType): Element {
  const name = type.exact ?? type.kind;
  if (type.size) return fixed(type.size);
  if (type.kind === 'decimal' && !type.exact) return decimal(type.precision, type.scale);
  if (name === 'date') return time('TIMESTAMP', 'MILLIS', type);
  const [kind, unit] = name.toUpperCase().split('-');
  return ELEMENTS[name] ?? time(kind as 'TIME' | 'TIMESTAMP', unit as Unit, type);
}

export function columnType(type: LeafType): ColumnType {
  const name = type.exact ?? (type.kind === 'decimal' ? `decimal(${type.precision},${type.scale})` : type.kind);
  return { element: elementOf(type), label: LABELS[name] ?? name, store: storerOf(type) };
}

function elementsOf(name: string, type: Type): SchemaElement[] {
  const repetition_type = type.required ? 'REQUIRED' : 'OPTIONAL';
  if (type.kind === 'list') {
    return [
      { name, repetition_type, num_children: 1, converted_type: 'LIST', logical_type: { type: 'LIST' } },
      { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
      ...elementsOf('element', type.item),
    ];
  }
  if (type.kind === 'map') {
    return [
      { name, repetition_type, num_children: 1, converted_type: 'MAP', logical_type: { type: 'MAP' } },
      { name: 'key_value', repetition_type: 'REPEATED', num_children: 2 },
      ...elementsOf('key', { ...type.key, required: true }),
      ...elementsOf('value', type.value),
    ];
  }
  if (type.kind !== 'struct') return [{ name, repetition_type, ...elementOf(type) }];
  if (type.fields.length === 0) {
    const message = `Field "${name}" is an object with no fields in the first rows, which Parquet cannot store. Give its fields in \`schema\`.`;
    throw new MillraceError('BAD_INPUT', message);
  }
  const children = type.fields.flatMap((field) => elementsOf(field.name, field.type));
  return [{ name, repetition_type, num_children: type.fields.length }, ...children];
}

/** The footer's depth-first list of schema elements. */
export function schemaElements(fields: readonly Field[]): SchemaElement[] {
  const columns = fields.length > 0 ? fields : [{ name: NO_COLUMNS, type: exactType('null') }];
  return [
    { name: 'root', num_children: columns.length },
    ...columns.flatMap(({ name, type }) => elementsOf(name, type)),
  ];
}

export function leafPlaces(elements: readonly SchemaElement[]): LeafPlace[] {
  const places: LeafPlace[] = [];
  let next = 1;
  const visit = (count: number, parent: Omit<LeafPlace, 'type'>): void => {
    for (let k = 0; k < count; k++) {
      const { name, type, repetition_type, num_children = 0 } = elements[next++];
      const defined = parent.defined + Number(repetition_type !== 'REQUIRED');
      const place = {
        path: [...parent.path, name],
        defined,
        repeated: parent.repeated + Number(repetition_type === 'REPEATED'),
      };
      if (type) places.push({ ...place, type });
      else visit(num_children, place);
    }
  };
  visit(elements[0].num_children ?? 0, { path: [], defined: 0, repeated: 0 });
  return places;
}
