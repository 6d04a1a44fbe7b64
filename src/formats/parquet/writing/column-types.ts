import type { SchemaElement } from 'hyparquet-writer';
import { MillraceError } from '../../../errors.js';
import type { TimeDigits } from '../../../schema/logical-values.js';
import type { Field, Type } from '../../../schema/record-schema.js';
import {
  storedDay,
  storedDecimal,
  storedDouble,
  storedFloat,
  storedInt32,
  storedInt64,
  storedString,
  storedTimestamp,
} from '../../../schema/stored-values.js';

export type LeafType = Exclude<Type, { kind: 'list' | 'map' | 'struct' }>;

/** How a type is written. `store` gives undefined for a value that does not fit. */
export interface ColumnType {
  readonly element: Omit<SchemaElement, 'name'>;
  readonly label: string;
  store(value: unknown): unknown;
}

const STRING = { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } } as const;

function timestamp(digits: TimeDigits, unit: 'MILLIS' | 'MICROS' | 'NANOS'): Omit<ColumnType, 'label'> {
  const converted_type = unit === 'NANOS' ? undefined : (`TIMESTAMP_${unit}` as const);
  return {
    element: { type: 'INT64', converted_type, logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit } },
    store: (value) => storedTimestamp(value, digits),
  };
}

function decimal(precision: number, scale: number): ColumnType {
  const storage: Omit<SchemaElement, 'name'> =
    precision <= 18 ? { type: precision <= 9 ? 'INT32' : 'INT64' } : { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16 };
  const logical_type = { type: 'DECIMAL', precision, scale } as const;
  return {
    element: { ...storage, converted_type: 'DECIMAL', precision, scale, logical_type },
    label: `decimal(${precision},${scale})`,
    store: (value) => storedDecimal(value, precision, scale),
  };
}

export function columnType(type: LeafType): ColumnType {
  const label = type.kind;
  switch (type.kind) {
    case 'unknown':
      return { element: STRING, label: 'string (its first rows were all null)', store: storedString };
    case 'string':
      return { element: STRING, label, store: storedString };
    case 'number':
      return { element: { type: 'DOUBLE' }, label, store: storedDouble };
    case 'float32':
      return { element: { type: 'FLOAT' }, label, store: storedFloat };
    case 'int32':
      return { element: { type: 'INT32' }, label, store: storedInt32 };
    case 'bigint':
      return { element: { type: 'INT64' }, label: 'bigint of 64 bits', store: storedInt64 };
    case 'boolean':
      return {
        element: { type: 'BOOLEAN' },
        label,
        store: (value) => (typeof value === 'boolean' ? value : undefined),
      };
    case 'bytes': {
      const store = (value: unknown) => (value instanceof Uint8Array ? new Uint8Array(value) : undefined);
      return { element: { type: 'BYTE_ARRAY' }, label, store };
    }
    case 'day':
      return {
        element: { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } },
        label: 'day (midnight in UTC)',
        store: storedDay,
      };
    case 'date':
      return { ...timestamp(3, 'MILLIS'), label };
    case 'timestamp-micros':
      return { ...timestamp(6, 'MICROS'), label };
    case 'timestamp-nanos':
      return { ...timestamp(9, 'NANOS'), label };
    case 'decimal':
      return decimal(type.precision, type.scale);
  }
}

function elementsOf(name: string, type: Type, repetition_type: 'OPTIONAL' | 'REQUIRED' = 'OPTIONAL'): SchemaElement[] {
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
      ...elementsOf('key', type.key, 'REQUIRED'),
      ...elementsOf('value', type.value),
    ];
  }
  if (type.kind !== 'struct') return [{ name, repetition_type, ...columnType(type).element }];
  if (type.fields.length === 0) {
    const message = `Field "${name}" is an object with no fields in the first rows, which Parquet cannot store. Give its fields in \`schema\`.`;
    throw new MillraceError('BAD_INPUT', message);
  }
  const children = type.fields.flatMap((field) => elementsOf(field.name, field.type));
  return [{ name, repetition_type, num_children: type.fields.length }, ...children];
}

/** The footer's depth-first list of schema elements. */
export function schemaElements(fields: readonly Field[]): SchemaElement[] {
  return [{ name: 'root', num_children: fields.length }, ...fields.flatMap(({ name, type }) => elementsOf(name, type))];
}
