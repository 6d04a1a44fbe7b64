// Types as files store them. Readers declare them, the driver follows them through a job, and writers are told them.

export const SCALARS = [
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

/**
 * Types that only some formats have, each with the kind that holds all its values. A writer that lacks one writes that
 * kind. A time is the count of its units since midnight.
 */
export const NEAREST = {
  int8: 'int32',
  int16: 'int32',
  uint8: 'int32',
  uint16: 'int32',
  uint32: 'bigint',
  /** With 20 digits. */
  uint64: 'decimal',
  float16: 'float32',
  uuid: 'string',
  json: 'string',
  enum: 'string',
  bson: 'bytes',
  interval: 'bytes',
  'time-millis': 'int32',
  'time-micros': 'bigint',
  'time-nanos': 'bigint',
  /** The old timestamps of Spark and Impala. */
  int96: 'timestamp-micros',
  /** Only ever null. */
  null: 'string',
} as const;

export type Exact = keyof typeof NEAREST;

/** What a source says beyond the kind. A writer may ignore any of it. */
export interface Traits {
  /** Never null. */
  readonly required?: true;
  readonly exact?: Exact;
  /** A timestamp or a time that has no zone. */
  readonly local?: true;
  /** The length of bytes that all have the same. */
  readonly size?: number;
  /** Set by a save on a float that it took from a source, so that no value is rounded to fit it. */
  readonly kept?: true;
  /** For the writer of the format that it was read from. It is lost with any change to the type. */
  readonly note?: string;
}

export interface Field {
  readonly name: string;
  readonly type: Type;
}

export type LeafType = Traits &
  (
    | { readonly kind: Scalar | 'unknown' }
    | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number }
  );

/** Plain data. `unknown` means that nothing is known, or once it is settled, that only nulls were seen. */
export type Type =
  | LeafType
  | (Traits &
      (
        | { readonly kind: 'list'; readonly item: Type }
        | { readonly kind: 'map'; readonly key: Type; readonly value: Type }
        | { readonly kind: 'struct'; readonly fields: readonly Field[] }
      ));

/** What a save adds to the options of its writer. */
export interface Told {
  /** The fields that rows should have, in order, as far as the sources and callbacks tell. The rows have the last word. */
  readonly stored?: readonly Field[];
}

export const UNKNOWN: LeafType = { kind: 'unknown' };

export function exactType(exact: Exact): LeafType {
  const kind = NEAREST[exact];
  return kind === 'decimal' ? { kind, precision: 20, scale: 0, exact } : { kind, exact };
}

export function isLeaf(type: Type): type is LeafType {
  return type.kind !== 'list' && type.kind !== 'map' && type.kind !== 'struct';
}

export function optional<T extends Type>(type: T): T {
  return type.required ? bare(type) : type;
}

function bare<T extends Type>({ required: _, note: __, ...type }: T): T {
  return type as T;
}

/** The type of a value that has either of these: `unknown` wherever they differ in more than being required. */
export function commonType(a: Type, b: Type): Type {
  if (JSON.stringify(a) === JSON.stringify(b)) return a;
  if (a.exact === 'null' || b.exact === 'null') return bare(a.exact === 'null' ? b : a);
  const traits = a.required && b.required ? ({ required: true } as const) : {};
  if (a.kind === 'list' && b.kind === 'list') return { kind: 'list', item: commonType(a.item, b.item), ...traits };
  if (a.kind === 'map' && b.kind === 'map') {
    return { kind: 'map', key: commonType(a.key, b.key), value: commonType(a.value, b.value), ...traits };
  }
  if (a.kind === 'struct' && b.kind === 'struct') {
    return { kind: 'struct', fields: commonFields(a.fields, b.fields), ...traits };
  }
  return JSON.stringify(bare(a)) === JSON.stringify(bare(b)) ? { ...bare(a), ...traits } : UNKNOWN;
}

/** The fields of both, in the order in which they are met. One that only some rows have is optional. */
export function commonFields(a: readonly Field[], b: readonly Field[]): Field[] {
  const [left, right] = [a, b].map((fields) => new Map(fields.map(({ name, type }) => [name, type])));
  return Array.from(new Set([...left.keys(), ...right.keys()]), (name) => {
    const [one, other] = [left.get(name), right.get(name)];
    return { name, type: one && other ? commonType(one, other) : optional((one ?? other) as Type) };
  });
}
