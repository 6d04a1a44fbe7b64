import type { ValueOptions } from '../../schema/logical-values.js';
import type { SchemaOptions } from '../../schema/record-schema.js';
import type { AvroSchema } from './schema.js';

export interface AvroReadOptions extends ValueOptions {
  /** The fields that rows should have, in order. */
  readonly columns?: readonly string[];
  /** `'null'` gives every row the fields of all the files, with null for those that its own file lacks. */
  readonly missing?: 'null';
}

export interface AvroWriteOptions extends SchemaOptions {
  /** The file's schema in Avro's own terms, in place of `schema` and `columns`. */
  readonly avroSchema?: AvroSchema;
  /** Default `'deflate'`, which every Avro library reads. `'snappy'` is faster. */
  readonly compression?: 'deflate' | 'snappy' | 'none';
}
