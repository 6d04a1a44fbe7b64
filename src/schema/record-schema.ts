import { MillraceError } from '../errors.js';
import { Inference } from './inference.js';
import { type Field, SCALARS, type Scalar, type Told, type Type, UNKNOWN } from './stored-type.js';
import { describe, isRecord } from './stored-values.js';

export type { Field, Scalar, Type };

/** The type of a field to save: a name, `[item]` for an array, `['map', key, value]`, or the fields of an object. */
export type FieldType =
  | Scalar
  | `decimal(${number},${string})`
  | readonly [FieldType]
  | readonly ['map', FieldType, FieldType]
  | { readonly [field: string]: FieldType };

export interface SchemaOptions {
  /** The fields to save, in order. Others are left out. */
  readonly columns?: readonly string[];
  /** Types for some or all fields. The rest keep the types of their source, or are inferred from the rows. */
  readonly schema?: { readonly [field: string]: FieldType };
}

export interface RecordSchema {
  readonly fields: readonly Field[];
  /** Whether a row's other fields are left out on purpose. Otherwise they are an error. */
  readonly selected: boolean;
}

function declared(type: unknown, path: string): Type {
  if (SCALARS.includes(type as Scalar)) return { kind: type as Scalar };
  const decimal = typeof type === 'string' && /^decimal\((\d+), ?(\d+)\)$/.exec(type);
  if (decimal) {
    const [precision, scale] = [Number(decimal[1]), Number(decimal[2])];
    if (precision >= 1 && precision <= 38 && scale <= precision) return { kind: 'decimal', precision, scale };
  } else if (Array.isArray(type)) {
    if (type.length === 1) return { kind: 'list', item: declared(type[0], `${path}[]`) };
    if (type.length === 3 && type[0] === 'map') {
      return { kind: 'map', key: declared(type[1], `${path} key`), value: declared(type[2], `${path}[]`) };
    }
  } else if (isRecord(type)) {
    const fields = Object.entries(type).map(([name, field]) => ({ name, type: declared(field, `${path}.${name}`) }));
    return { kind: 'struct', fields };
  }
  throw new MillraceError(
    'INVALID_ARGUMENT',
    `\`schema\` gives "${path}" a type that is not known: ${describe(type)}. Use ${SCALARS.join(', ')}, ` +
      "decimal(precision,scale) with up to 38 digits, [type], ['map', key, value] or an object of types.",
  );
}

export function notARecord(row: unknown): MillraceError {
  return new MillraceError(
    'BAD_INPUT',
    `Each row must be an object with named fields, but one is ${describe(row)}. ` +
      'Map the rows first, as in .map(([key, value]) => ({ key, value })).',
  );
}

export function needsSample({ columns, schema = {} }: SchemaOptions): boolean {
  return !columns?.every((name) => Object.hasOwn(schema, name));
}

/** Takes in rows, and gives the fields that they and the sources tell of. */
function inferring({ columns, schema = {}, stored = [] }: SchemaOptions & Told, onChange: () => void) {
  const wanted = columns && new Set(columns);
  const hides = (name: string) => Object.hasOwn(schema, name) || (wanted !== undefined && !wanted.has(name));
  const inference = new Inference('', { kind: 'struct', fields: stored }, onChange);
  return {
    add(row: unknown): void {
      if (!isRecord(row)) throw notARecord(row);
      inference.addRecord(row, hides);
    },
    fields: () => (inference.type as Type & { kind: 'struct' }).fields,
  };
}

/** Takes each field's type from `schema`, or else from its source if the sample fits that, or else from the sample. */
export function settleSchema(options: SchemaOptions & Told, sample: readonly unknown[]): RecordSchema {
  const { columns, schema = {} } = options;
  const given = new Map(Object.entries(schema).map(([name, type]) => [name, declared(type, name)]));
  const rows = inferring(options, () => {});
  for (const row of sample) rows.add(row);
  const seen = new Map(rows.fields().map(({ name, type }) => [name, type]));
  const names = columns ?? [...new Set([...seen.keys(), ...given.keys()])];
  const fields = names.map((name) => {
    const type = given.get(name) ?? seen.get(name);
    if (type || sample.length === 0) return { name, type: type ?? UNKNOWN };
    const message = `\`columns\` names "${name}", which none of the first rows has. If it comes later, give its type in \`schema\`.`;
    throw new MillraceError('INVALID_ARGUMENT', message);
  });
  return { fields, selected: columns !== undefined };
}

/** See `Writer.telling`. */
export function telling(options: SchemaOptions & Told): (row: unknown) => boolean {
  let changes = 0;
  const rows = inferring(options, () => changes++);
  return (row) => {
    const before = changes;
    rows.add(row);
    return changes > before;
  };
}
