import { commonType, type Field, optional, type Type, UNKNOWN } from './stored-type.js';

/** What a value is, unless it is null. `unknown` is for anything else, and for a type that is not known yet. */
export type ValueType = 'string' | 'number' | 'bigint' | 'boolean' | 'date' | 'unknown';

/** A value straight from a file, with its `Type` as JSON. Only the trace of stored types has these, and `nullish`. */
type Stored = `stored ${string}`;

/** What all the rows of a dataset, or all the values of a field, have in common. */
export type RowSchema =
  | ValueType
  | Stored
  | 'nullish'
  | RecordRows
  | { readonly kind: 'tuple'; readonly items: readonly RowSchema[] }
  | { readonly kind: 'list'; readonly item: RowSchema };

export interface RecordRows {
  readonly kind: 'record';
  /** In order. */
  readonly fields: ReadonlyMap<string, RowSchema>;
  /** Whether there may be other fields too. */
  readonly open: boolean;
  /** Where these are the rows of files, or hold all their fields: the size of the files. */
  readonly fileBytes?: number;
}

export function tupleOf(...items: RowSchema[]): RowSchema {
  return { kind: 'tuple', items };
}

export function listOf(item: RowSchema): RowSchema {
  return { kind: 'list', item };
}

export function storedSchema(type: Type): RowSchema {
  return `stored ${JSON.stringify(type)}`;
}

export function isStored(schema: RowSchema): schema is Stored {
  return typeof schema === 'string' && schema.startsWith('stored ');
}

/** The type that a file would give such values. */
export function storedTypeOf(schema: RowSchema): Type {
  if (isStored(schema)) return JSON.parse(schema.slice('stored '.length));
  if (typeof schema === 'string') return schema === 'nullish' ? UNKNOWN : { kind: schema };
  if (schema.kind === 'record') {
    return {
      kind: 'struct',
      fields: Array.from(schema.fields, ([name, each]) => ({ name, type: storedTypeOf(each) })),
    };
  }
  return { kind: 'list', item: storedTypeOf(schemaAt(schema)) };
}

/** A record, or the fields of a stored one. */
export function recordOf(schema: RowSchema): RecordRows | undefined {
  if (typeof schema !== 'string') return schema.kind === 'record' ? schema : undefined;
  const type = storedTypeOf(schema);
  if (type.kind !== 'struct') return undefined;
  const inner = (field: Field) => storedSchema(type.required ? field.type : optional(field.type));
  return { kind: 'record', fields: new Map(type.fields.map((field) => [field.name, inner(field)])), open: false };
}

/** For a value that may also be missing, and so may all its parts. */
export function nullable(schema: RowSchema): RowSchema {
  if (typeof schema === 'string') return isStored(schema) ? storedSchema(optional(storedTypeOf(schema))) : schema;
  if (schema.kind === 'tuple') return tupleOf(...schema.items.map(nullable));
  if (schema.kind === 'list') return schema;
  return { ...schema, fields: new Map(Array.from(schema.fields, ([name, each]) => [name, nullable(each)])) };
}

/** That of a field or item, or with no name, of any item. */
export function schemaAt(schema: RowSchema, name?: string | number): RowSchema {
  if (isStored(schema)) {
    const type = storedTypeOf(schema);
    if (type.kind !== 'list') return schemaAt(recordOf(schema) ?? 'unknown', name);
    return schemaAt(listOf(storedSchema(name === undefined ? type.item : optional(type.item))), name);
  }
  if (typeof schema === 'string') return 'unknown';
  if (schema.kind === 'record') return (name !== undefined && schema.fields.get(String(name))) || 'unknown';
  if (name === 'length') return 'number';
  if (name !== undefined && !/^\d+$/.test(String(name))) return 'unknown';
  if (schema.kind === 'list') return schema.item;
  return name === undefined ? commonSchema(schema.items) : (schema.items[Number(name)] ?? 'unknown');
}

/** What holds of a value that has any one of these. */
export function commonSchema(schemas: readonly RowSchema[]): RowSchema {
  return schemas.length > 0 ? schemas.reduce(either) : 'unknown';
}

function either(a: RowSchema, b: RowSchema): RowSchema {
  if (a === b) return a;
  if (a === 'nullish' || b === 'nullish') return nullable(a === 'nullish' ? b : a);
  if (isStored(a) && isStored(b)) return storedSchema(commonType(storedTypeOf(a), storedTypeOf(b)));
  if (typeof a === 'string' || typeof b === 'string') return 'unknown';
  if (a.kind === 'list' && b.kind === 'list') return listOf(either(a.item, b.item));
  if (a.kind === 'tuple' && b.kind === 'tuple' && a.items.length === b.items.length) {
    return tupleOf(...a.items.map((item, index) => either(item, b.items[index])));
  }
  if (a.kind !== 'record' || b.kind !== 'record') return 'unknown';
  const shared = [...a.fields].filter(([name]) => b.fields.has(name));
  const fields = new Map(shared.map(([name, field]) => [name, either(field, b.fields.get(name) as RowSchema)]));
  const open = a.open || b.open || fields.size < Math.max(a.fields.size, b.fields.size);
  return { kind: 'record', fields, open, fileBytes: a.fileBytes && b.fileBytes && a.fileBytes + b.fileBytes };
}
