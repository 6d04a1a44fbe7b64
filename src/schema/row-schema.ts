/** What a value is, unless it is null. `unknown` is for anything else, and for a type that is not known yet. */
export type ValueType = 'string' | 'number' | 'bigint' | 'boolean' | 'date' | 'unknown';

/** What all the rows of a dataset, or all the values of a field, have in common. */
export type RowSchema =
  | ValueType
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

/** That of a field or item, or with no name, of any item. */
export function schemaAt(schema: RowSchema, name?: string | number): RowSchema {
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
