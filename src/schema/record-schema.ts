import { MillraceError } from '../errors.js';
import { describe, isRecord } from './stored-values.js';

const SCALARS = [
  'string',
  'number',
  'bigint',
  'boolean',
  'date',
  'bytes',
  'int32',
  'float32',
  'day',
  'timestamp-micros',
  'timestamp-nanos',
] as const;

export type Scalar = (typeof SCALARS)[number];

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
  /** Types for some or all fields. The rest are inferred from the first rows. */
  readonly schema?: { readonly [field: string]: FieldType };
}

export interface Field {
  readonly name: string;
  type: Type;
}

/** A settled type. Every value may also be null. `unknown` means that only nulls were seen. */
export type Type =
  | { readonly kind: Scalar | 'unknown' }
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number }
  | { readonly kind: 'list'; item: Type }
  | { readonly kind: 'map'; key: Type; value: Type }
  | { readonly kind: 'struct'; readonly fields: Field[] };

export interface RecordSchema {
  readonly fields: readonly Field[];
  /** Whether a row's other fields are left out on purpose. Otherwise they are an error. */
  readonly selected: boolean;
}

const UNKNOWN: Type = { kind: 'unknown' };
const MAX_DEPTH = 64;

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

function typeOf(value: unknown, path: string): Type {
  const kind = typeof value;
  if (kind === 'string' || kind === 'number' || kind === 'bigint' || kind === 'boolean') return { kind };
  if (value instanceof Date) return { kind: 'date' };
  if (value instanceof Uint8Array) return { kind: 'bytes' };
  if (Array.isArray(value)) return { kind: 'list', item: UNKNOWN };
  if (value instanceof Map) return { kind: 'map', key: UNKNOWN, value: UNKNOWN };
  if (isRecord(value)) return { kind: 'struct', fields: [] };
  throw new MillraceError(
    'NOT_SERIALIZABLE',
    `Field "${path}" holds ${describe(value)}, which this format has no type for. Convert it, or use saveAsObjectFile.`,
  );
}

function widenField(fields: Field[], name: string, value: unknown, path: string, depth: number): void {
  const field = fields.find((known) => known.name === name);
  if (field) field.type = widen(field.type, value, path, depth);
  else fields.push({ name, type: widen(UNKNOWN, value, path, depth) });
}

/** The type that covers both `known` and `value`. */
function widen(known: Type, value: unknown, path: string, depth: number): Type {
  if (value === null || value === undefined) return known;
  if (depth > MAX_DEPTH) {
    const message = `Field "${path.split('.')[0]}" refers to itself, or is nested more than ${MAX_DEPTH} deep.`;
    throw new MillraceError('LIMIT_EXCEEDED', message);
  }
  const own = typeOf(value, path);
  const type = known.kind === 'unknown' ? own : known;
  if (type.kind !== own.kind) {
    throw new MillraceError(
      'BAD_INPUT',
      `Field "${path}" holds ${describe(value)} in one row and a ${type.kind} in another, and a column has one type. ` +
        'Convert the values, or name the type in `schema`.',
    );
  }
  if (type.kind === 'list') {
    for (const item of value as unknown[]) type.item = widen(type.item, item, `${path}[]`, depth + 1);
  } else if (type.kind === 'map') {
    for (const [key, item] of value as Map<unknown, unknown>) {
      type.key = widen(type.key, key, `${path} key`, depth + 1);
      type.value = widen(type.value, item, `${path}[]`, depth + 1);
    }
  } else if (type.kind === 'struct') {
    for (const [name, item] of Object.entries(value)) widenField(type.fields, name, item, `${path}.${name}`, depth + 1);
  }
  return type;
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

/** Takes each field's type from `schema`, or else from the sample. */
export function settleSchema({ columns, schema = {} }: SchemaOptions, sample: readonly unknown[]): RecordSchema {
  const given = new Map(Object.entries(schema).map(([name, type]) => [name, declared(type, name)]));
  const seen: Field[] = [];
  for (const row of sample) {
    if (!isRecord(row)) throw notARecord(row);
    for (const [name, value] of Object.entries(row)) {
      if (!columns || columns.includes(name)) widenField(seen, name, given.has(name) ? null : value, name, 0);
    }
  }
  const names = columns ?? [...new Set([...seen.map(({ name }) => name), ...given.keys()])];
  const fields = names.map((name) => {
    const type = given.get(name) ?? seen.find((field) => field.name === name)?.type;
    if (type || sample.length === 0) return { name, type: type ?? UNKNOWN };
    const message = `\`columns\` names "${name}", which none of the first rows has. If it comes later, give its type in \`schema\`.`;
    throw new MillraceError('INVALID_ARGUMENT', message);
  });
  return { fields, selected: columns !== undefined };
}
