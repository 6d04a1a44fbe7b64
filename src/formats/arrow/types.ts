// From Arrow's types to the stored types that formats share, and back.

import { type Exact, exactType, type LeafType, type Type, UNKNOWN } from '../../schema/stored-type.js';
import { type ArrowField, arrowField, isList, isText, TypeId } from './fields.js';
import { isUuid } from './fixed-values.js';

const TIMES = ['time-millis', 'time-millis', 'time-micros', 'time-nanos'] as const;
const TIMESTAMPS = ['date', 'date', 'timestamp-micros', 'timestamp-nanos'] as const;

export function storedTypeOf(field: ArrowField): Type {
  const { type, children, bits, signed, unit, precision, scale } = field;
  if (isText(field)) return field.extension === 'arrow.json' ? exactType('json') : { kind: 'string' };
  if (isList(field)) return { kind: 'list', item: storedTypeOf(children[0]) };
  switch (type) {
    case TypeId.Null:
      return exactType('null');
    case TypeId.Int:
      if (signed && bits >= 32) return { kind: bits === 32 ? 'int32' : 'bigint' };
      return exactType(`${signed ? '' : 'u'}int${bits}` as Exact);
    case TypeId.Float:
      return unit === 0 ? exactType('float16') : { kind: unit === 1 ? 'float32' : 'number' };
    case TypeId.Bool:
      return { kind: 'boolean' };
    case TypeId.Decimal:
      return scale >= 0 && scale <= precision && precision >= 1 && precision <= 76
        ? { kind: 'decimal', precision, scale }
        : UNKNOWN;
    case TypeId.Date:
      return { kind: 'day' };
    case TypeId.Time:
      return { ...exactType(TIMES[unit]), local: true };
    case TypeId.Timestamp:
      return field.zone ? { kind: TIMESTAMPS[unit] } : { kind: TIMESTAMPS[unit], local: true };
    case TypeId.Duration:
      return { kind: 'bigint' };
    case TypeId.FixedSizeBinary:
      return isUuid(field) ? exactType('uuid') : { kind: 'bytes', size: field.size };
    case TypeId.Binary:
    case TypeId.LargeBinary:
    case TypeId.BinaryView:
      return { kind: 'bytes' };
    case TypeId.Struct:
      return { kind: 'struct', fields: children.map((child) => ({ name: child.name, type: storedTypeOf(child) })) };
    case TypeId.Map:
      return { kind: 'map', key: storedTypeOf(children[0].children[0]), value: storedTypeOf(children[0].children[1]) };
    default:
      return type === TypeId.RunEndEncoded ? storedTypeOf(children[1]) : UNKNOWN;
  }
}

type Written = readonly [TypeId, Partial<ArrowField>?];

const integer = (bits: number, signed: number): Written => [TypeId.Int, { bits, signed }];

const EXACT: { readonly [Name in Exact]?: Written } = {
  int8: integer(8, 1),
  int16: integer(16, 1),
  uint8: integer(8, 0),
  uint16: integer(16, 0),
  uint32: integer(32, 0),
  uint64: integer(64, 0),
  float16: [TypeId.Float],
  uuid: [TypeId.FixedSizeBinary, { size: 16, extension: 'arrow.uuid' }],
  json: [TypeId.Utf8, { extension: 'arrow.json' }],
  'time-millis': [TypeId.Time, { unit: 1, bits: 32 }],
  'time-micros': [TypeId.Time, { unit: 2, bits: 64 }],
  'time-nanos': [TypeId.Time, { unit: 3, bits: 64 }],
  null: [TypeId.Null],
};

/** Without an exact type that Arrow lacks. */
export function writable(type: LeafType): LeafType {
  return type.exact && !EXACT[type.exact] ? { ...type, exact: undefined } : type;
}

function writtenAs(type: Type): Written {
  const exact = type.exact && EXACT[type.exact];
  if (exact) return exact;
  switch (type.kind) {
    case 'unknown':
    case 'string':
      return [TypeId.Utf8];
    case 'number':
    case 'float32':
      return [TypeId.Float, { unit: type.kind === 'number' ? 2 : 1 }];
    case 'int32':
    case 'bigint':
      return integer(type.kind === 'int32' ? 32 : 64, 1);
    case 'boolean':
      return [TypeId.Bool];
    case 'bytes':
      return type.size ? [TypeId.FixedSizeBinary, { size: type.size }] : [TypeId.Binary];
    case 'day':
      return [TypeId.Date];
    case 'decimal':
      return [TypeId.Decimal, { precision: type.precision, scale: type.scale, bits: type.precision > 38 ? 256 : 128 }];
    case 'list':
      return [TypeId.List, { children: [arrowFieldOf('item', type.item)] }];
    case 'struct':
      return [TypeId.Struct, { children: type.fields.map((field) => arrowFieldOf(field.name, field.type)) }];
    case 'map': {
      const children = [{ ...arrowFieldOf('key', type.key), required: true }, arrowFieldOf('value', type.value)];
      return [TypeId.Map, { children: [arrowField('entries', TypeId.Struct, { children, required: true })] }];
    }
    default:
      return [TypeId.Timestamp, { unit: TIMESTAMPS.lastIndexOf(type.kind), zone: type.local ? undefined : 'UTC' }];
  }
}

export function arrowFieldOf(name: string, type: Type): ArrowField {
  return arrowField(name, ...writtenAs(type));
}
