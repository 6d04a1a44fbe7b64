import { readsDates, type ValueOptions } from '../../schema/logical-values.js';
import type { ValueType } from '../../schema/row-schema.js';
import type { AvroReadOptions } from './options.js';
import { type AvroType, timestampDigits } from './schema.js';

export type Fields = readonly (readonly [name: string, type: ValueType])[];

/** The fields of the rows that `rowDecoder` gives. Undefined if they are not records. */
export function fieldsOf(type: AvroType, options: AvroReadOptions): Fields | undefined {
  if (type.kind !== 'record') return undefined;
  const types = new Map(type.fields.map(({ name, type }) => [name, valueType(type, options)]));
  return (options.columns ?? [...types.keys()]).map((name) => [name, types.get(name) ?? 'unknown']);
}

function valueType(type: AvroType, options: ValueOptions): ValueType {
  switch (type.kind) {
    case 'boolean':
    case 'string':
      return type.kind;
    case 'enum':
      return 'string';
    case 'float':
    case 'double':
      return 'number';
    case 'int':
      return type.logicalType !== 'date' ? 'number' : options.timestamps === 'bigint' ? 'bigint' : 'date';
    case 'long':
      if (!timestampDigits(type)) return options.int64 ?? 'bigint';
      return readsDates(options) ? 'date' : (options.timestamps as 'bigint' | 'string');
    case 'bytes':
    case 'fixed':
      if (type.logicalType === 'decimal') return options.decimals ?? 'string';
      return type.logicalType === 'uuid' && type.kind === 'fixed' && type.size === 16 ? 'string' : 'unknown';
    case 'union': {
      const present = type.branches.filter(({ kind }) => kind !== 'null');
      const types = new Set(present.map((branch) => valueType(branch, options)));
      return types.size === 1 ? [...types][0] : 'unknown';
    }
    default:
      return 'unknown';
  }
}
