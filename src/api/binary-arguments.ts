import { integer, oneOf, rule } from './arguments.js';

// The shape of each option. The formats check the rest, once they have a file or rows to check it against.

export const isPlain = (value: unknown) => Object.prototype.toString.call(value) === '[object Object]';

export const COLUMNS = rule(
  'an array of different names',
  (value) =>
    Array.isArray(value) && value.every((name) => typeof name === 'string') && new Set(value).size === value.length,
);
const SCHEMA = rule("an object of types, such as { price: 'decimal(10,2)' }", isPlain);

export const AVRO_READ = {
  columns: COLUMNS,
  missing: oneOf('null'),
  int64: oneOf('bigint', 'number'),
  decimals: oneOf('string', 'number'),
  timestamps: oneOf('date', 'truncate', 'string', 'bigint'),
};

export const PARQUET_READ = {
  ...AVRO_READ,
  where: rule("an object of conditions, such as { city: 'Oslo', price: { gt: 10 } }", isPlain),
};

export const PARQUET_WRITE = {
  columns: COLUMNS,
  schema: SCHEMA,
  compression: oneOf('snappy', 'gzip', 'zstd', 'none'),
  rowGroupSize: integer(1),
};

export const AVRO_WRITE = {
  columns: COLUMNS,
  schema: rule(
    `${SCHEMA.expected} (Avro's own JSON goes in avroSchema)`,
    (value) => isPlain(value) && (value as { type?: unknown }).type !== 'record',
  ),
  avroSchema: rule('an Avro schema', (value) => typeof value === 'string' || Array.isArray(value) || isPlain(value)),
  compression: oneOf('deflate', 'snappy', 'none'),
};
