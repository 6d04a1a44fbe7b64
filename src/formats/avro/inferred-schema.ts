import { MillraceError } from '../../errors.js';
import type { Exact, Field, Scalar, Type } from '../../schema/stored-type.js';
import type { AvroSchema } from './schema.js';

const SCALARS: Record<Scalar | 'unknown', AvroSchema> = {
  unknown: 'string',
  string: 'string',
  number: 'double',
  float32: 'float',
  int32: 'int',
  bigint: 'long',
  boolean: 'boolean',
  bytes: 'bytes',
  day: { type: 'int', logicalType: 'date' },
  date: { type: 'long', logicalType: 'timestamp-millis' },
  'timestamp-micros': { type: 'long', logicalType: 'timestamp-micros' },
  'timestamp-nanos': { type: 'long', logicalType: 'timestamp-nanos' },
};

const EXACT: { readonly [Name in Exact]?: AvroSchema } = {
  uuid: { type: 'string', logicalType: 'uuid' },
  'time-millis': { type: 'int', logicalType: 'time-millis' },
  'time-micros': { type: 'long', logicalType: 'time-micros' },
};

/** The Avro record for rows with these fields. */
export function avroSchemaOf(rowFields: readonly Field[]): AvroSchema {
  let records = 0;
  const nullable = (type: Type, path: string): AvroSchema =>
    type.required ? schemaOf(type, path) : ['null', schemaOf(type, path)];

  function record(fields: readonly Field[], prefix: string): AvroSchema {
    const name = `Row${records++ || ''}`;
    const field = ({ name, type }: Field) => {
      if (/^[A-Za-z_]\w*$/.test(name))
        return { name, type: nullable(type, prefix + name), ...(!type.required && { default: null }) };
      throw new MillraceError(
        'BAD_INPUT',
        `Avro cannot name a field "${prefix}${name}": names hold only A-Z, a-z, digits and _, and start with no digit. ` +
          'Rename it with map().',
      );
    };
    return { type: 'record', name, fields: fields.map(field) };
  }

  function schemaOf(type: Type, path: string): AvroSchema {
    if (type.exact && EXACT[type.exact]) return EXACT[type.exact] as AvroSchema;
    const size = type.exact === 'interval' ? 12 : type.size;
    if (size) return { type: 'fixed', name: `Fixed${records++}`, size, logicalType: type.exact && 'duration' };
    switch (type.kind) {
      case 'struct':
        return record(type.fields, `${path}.`);
      case 'list':
        return { type: 'array', items: nullable(type.item, `${path}[]`) };
      case 'map':
        if (SCALARS[type.key.kind as Scalar] === 'string')
          return { type: 'map', values: nullable(type.value, `${path}[]`) };
        throw new MillraceError('BAD_INPUT', `Field "${path}" is a Map whose keys are not strings, as Avro needs.`);
      case 'decimal':
        return { type: 'bytes', logicalType: 'decimal', precision: type.precision, scale: type.scale };
      default: {
        const own = SCALARS[type.kind];
        const { logicalType } = Object(own);
        return type.local && logicalType ? { type: 'long', logicalType: `local-${logicalType}` } : own;
      }
    }
  }

  return record(rowFields, '');
}
