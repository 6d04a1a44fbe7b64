// A file's schema in the terms that all formats share. Field numbers are those of parquet.thrift.

import { ConvertedTypes, ParquetTypes } from 'hyparquet/src/constants.js';
import { type Exact, exactType, type LeafType, UNKNOWN } from '../../schema/stored-type.js';
import type { Thrift } from './thrift-cursor.js';

const PHYSICAL = { BOOLEAN: 'boolean', INT32: 'int32', INT64: 'bigint', FLOAT: 'float32', DOUBLE: 'number' } as const;
const TIMESTAMPS = { millis: 'date', micros: 'timestamp-micros', nanos: 'timestamp-nanos' } as const;
/** By the field of `LogicalType`. */
const ANNOTATED: Readonly<Record<string, Exact>> = {
  field_4: 'enum',
  field_11: 'null',
  field_12: 'json',
  field_13: 'bson',
  field_14: 'uuid',
  field_15: 'float16',
};

/** The type of a leaf, from its element in the footer. Older writers give only a converted type. */
export function storedLeaf(raw: Thrift): LeafType {
  const logical: Thrift = raw.field_10 ?? {};
  const converted: string = ConvertedTypes[raw.field_6] ?? '';
  const physical = ParquetTypes[raw.field_1];
  if (physical === 'INT96') return exactType('int96');
  if (logical.field_5 || converted === 'DECIMAL') {
    const [precision, scale] = [logical.field_5?.field_2 ?? raw.field_8, logical.field_5?.field_1 ?? raw.field_7 ?? 0];
    if (!(scale >= 0 && scale <= 1000)) throw new Error(`a decimal has the scale ${scale}`);
    return { kind: 'decimal', precision: Math.min(1000, Math.max(1, scale, precision ?? 38)), scale };
  }
  const time: Thrift | undefined = logical.field_7 ?? logical.field_8;
  if (time || converted.startsWith('TIME')) {
    const own = time?.field_2.field_1 ? 'millis' : time?.field_2.field_2 ? 'micros' : 'nanos';
    const unit = time ? own : converted.endsWith('MILLIS') ? 'millis' : 'micros';
    const isStamp = time ? !logical.field_7 : converted.startsWith('TIMESTAMP');
    const type = isStamp ? { kind: TIMESTAMPS[unit] } : exactType(`time-${unit}`);
    return time?.field_1 === false ? { ...type, local: true } : type;
  }
  if (logical.field_6 || converted === 'DATE') return { kind: 'day' };
  if (logical.field_1 || converted === 'UTF8') return { kind: 'string' };
  const exact = Object.keys(logical).flatMap((field) => ANNOTATED[field] ?? [])[0];
  if (exact) return exactType(exact);
  if (/^(ENUM|JSON|BSON|INTERVAL)$/.test(converted)) return exactType(converted.toLowerCase() as Exact);
  const bits: Thrift | undefined = logical.field_10;
  const integer = bits ? `${bits.field_2 ? '' : 'u'}int${bits.field_1}` : converted.toLowerCase().replace('_', '');
  if (/^(u?int(8|16)|uint(32|64))$/.test(integer)) return exactType(integer as Exact);
  if (physical === 'FIXED_LEN_BYTE_ARRAY') return raw.field_2 > 0 ? { kind: 'bytes', size: raw.field_2 } : UNKNOWN;
  return { kind: physical === 'BYTE_ARRAY' ? 'bytes' : PHYSICAL[physical] };
}
