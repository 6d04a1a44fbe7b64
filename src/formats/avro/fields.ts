import { exactType, type Field, type LeafType, type Type, UNKNOWN } from '../../schema/stored-type.js';
import { type Annotated, type AvroType, type RecordType, timestampDigits } from './schema.js';

const KINDS = { boolean: 'boolean', int: 'int32', long: 'bigint', float: 'float32', double: 'number' } as const;
const TIMESTAMPS = { 3: 'date', 6: 'timestamp-micros', 9: 'timestamp-nanos' } as const;
/** Records that each name the last twice would otherwise double in size with each. */
const MAX_TYPES = 100_000;

function bytesType({ logicalType, precision = 0, scale = 0 }: Annotated, size: number | undefined): LeafType {
  if (logicalType === 'decimal') return { kind: 'decimal', precision: Math.max(1, precision), scale };
  if (logicalType === 'uuid' && size === 16) return exactType('uuid');
  if (logicalType === 'duration' && size === 12) return exactType('interval');
  return size ? { kind: 'bytes', size } : { kind: 'bytes' };
}

/** The fields of a file's rows, in the terms that all formats share. A record within itself is not described. */
export function fieldsOf(root: RecordType): readonly Field[] {
  const open = new Set<RecordType>();
  let left = MAX_TYPES;

  function fields(record: RecordType): Field[] {
    open.add(record);
    const own = record.fields.map(({ name, type }) => ({ name, type: typeOf(type) }));
    open.delete(record);
    return own;
  }

  function typeOf(type: AvroType): Type {
    const branches = type.kind === 'union' ? type.branches : [type];
    const present = branches.filter(({ kind }) => kind !== 'null');
    if (present.length === 0) return exactType('null');
    const own = present.length === 1 && left-- > 0 ? presentType(present[0]) : UNKNOWN;
    return present.length === branches.length && own.kind !== 'unknown' ? { ...own, required: true } : own;
  }

  function presentType(type: AvroType): Type {
    switch (type.kind) {
      case 'record':
        return open.has(type) ? UNKNOWN : { kind: 'struct', fields: fields(type) };
      case 'array':
        return { kind: 'list', item: typeOf(type.item) };
      case 'map':
        return { kind: 'map', key: { kind: 'string', required: true }, value: typeOf(type.item) };
      case 'enum':
        return { kind: 'string' };
      case 'string':
        return type.logicalType === 'uuid' ? exactType('uuid') : { kind: 'string' };
      case 'bytes':
      case 'fixed':
        return bytesType(type, type.kind === 'fixed' ? type.size : undefined);
      case 'null':
      case 'union':
        return UNKNOWN;
    }
    const { kind, logicalType } = type;
    if (kind === 'int' && logicalType === 'date') return { kind: 'day' };
    if (logicalType === { int: 'time-millis', long: 'time-micros' }[kind as string] && logicalType) {
      return { ...exactType(logicalType as 'time-millis'), local: true };
    }
    const digits = kind === 'long' && timestampDigits(type);
    if (!digits) return { kind: KINDS[kind] };
    return logicalType?.startsWith('local') ? { kind: TIMESTAMPS[digits], local: true } : { kind: TIMESTAMPS[digits] };
  }

  return fields(root);
}
