// Keeps the columns of a stream's files, and their types, the same from batch to batch.

import { MillraceError } from '../errors.js';
import type { Job } from '../scheduler/job.js';
import { type Field, isLeaf, type Told, type Type, UNKNOWN } from '../schema/stored-type.js';
import type { Layout } from './save-columns.js';
import type { SavePlan } from './save-plan.js';

/** What the writer of a batch is told, where earlier ones wrote `earlier` and the batch's sources store `stored`. */
export function toldAfter(earlier: readonly Field[] = [], stored: readonly Field[] = []): Told & { lead: unknown[] } {
  const known = new Set(earlier.map(({ name }) => name));
  const fields = [...earlier, ...stored.filter(({ name }) => !known.has(name))];
  return {
    stored: fields.map(({ name, type }) => ({ name, type: loosened(type) })),
    // Each sample starts with these rows, so a field stays in its place though no row of the batch has it.
    lead: earlier.length > 0 ? [blank({ kind: 'struct', fields: earlier })] : [],
  };
}

/** One batch cannot show that a field is never null, or always. */
function loosened({ required: _, note: __, ...rest }: Type): Type {
  const type = rest as Type;
  if (isLeaf(type)) return type.exact === 'null' ? UNKNOWN : type;
  if (type.kind === 'list') return { ...type, item: loosened(type.item) };
  if (type.kind === 'map') return { ...type, value: loosened(type.value) };
  return { ...type, fields: type.fields.map((field) => ({ ...field, type: loosened(field.type) })) };
}

/** A value that has every field of a type, and says nothing else. */
function blank(type: Type): unknown {
  if (isLeaf(type)) return null;
  if (type.kind === 'list') return [blank(type.item)];
  if (type.kind === 'map') return isLeaf(type.value) ? null : new Map([[null, blank(type.value)]]);
  return Object.fromEntries(type.fields.map((field) => [field.name, blank(field.type)]));
}

/** The fields of a batch's files. It refuses a type that has changed unasked, and warns of any other difference. */
export async function agreeingFields(
  job: Job,
  plan: SavePlan,
  earlier: readonly Field[] | undefined,
  layout: unknown,
): Promise<readonly Field[] | undefined> {
  const fields = await fieldsIn(Object(layout));
  if (!earlier || !fields) return fields;
  const { schema = {}, avroSchema } = plan.options as { schema?: object; avroSchema?: unknown };
  const [before, now] = [placesIn(earlier), placesIn(fields)];
  const differences: string[] = [];
  for (const [path, { top, type }] of now) {
    const old = before.get(path)?.type;
    if (old === undefined) differences.push(`have "${path}"`);
    else if (old === type || plan.format === 'csv') continue;
    else if (avroSchema || Object.hasOwn(schema, top)) differences.push(`have "${path}" as ${type}, not ${old}`);
    else throw changedType(plan, path, old, type);
  }
  for (const path of before.keys()) if (!now.has(path)) differences.push(`lack "${path}"`);
  if (differences.length > 0) {
    const found = `Unlike the earlier files in '${plan.target}', those from now on ${differences.slice(0, 5).join(', and ')}.`;
    const remedy = `Read them with { missing: 'null' }, or in DuckDB with union_by_name. To avoid this, give fileSink all \`columns\`${plan.format === 'csv' ? '' : ' and their `schema`'} from the start.`;
    job.warn('TYPE_MISMATCH', job.origin, `${found} ${remedy}`);
  }
  return fields;
}

function changedType({ target }: SavePlan, path: string, old: string, type: string): MillraceError {
  const why = old === 'string' ? ', which is also the type of a field that was null at first' : '';
  const message =
    `Field "${path}" is a ${type} in this batch, but the earlier files in '${target}' have a ${old}${why}. Nothing of the batch is saved. ` +
    "Convert the values, or name the field's type in the `schema` of fileSink. The earlier files keep theirs, unless you start again with a new checkpoint and target.";
  return new MillraceError('BAD_INPUT', message, { field: path });
}

async function fieldsIn({ columns, days = [], fields, schema }: Layout): Promise<readonly Field[] | undefined> {
  if (!schema)
    return fields ?? columns?.map((name) => ({ name, type: days.includes(name) ? { kind: 'day' } : UNKNOWN }));
  const [{ fieldsOf }, { parseSchema }] = await Promise.all([
    import('../formats/avro/fields.js'),
    import('../formats/avro/schema.js'),
  ]);
  const root = parseSchema(JSON.parse(schema));
  return root.kind === 'record' ? fieldsOf(root) : undefined;
}

/** By its path: the type that files have for each place in a row, and the field that the place is in. */
function placesIn(fields: readonly Field[]): Map<string, { top: string; type: string }> {
  const places = new Map<string, { top: string; type: string }>();
  const visit = (top: string, path: string, type: Type): void => {
    places.set(path, { top, type: nameOf(type) });
    if (type.kind === 'list') visit(top, `${path}[]`, type.item);
    if (type.kind === 'map') visit(top, `${path} key`, type.key);
    if (type.kind === 'map') visit(top, `${path}[]`, type.value);
    if (type.kind === 'struct') for (const field of type.fields) visit(top, `${path}.${field.name}`, field.type);
  };
  for (const { name, type } of fields) visit(name, name, type);
  return places;
}

function nameOf(type: Type): string {
  if (type.kind === 'decimal') return `decimal(${type.precision},${type.scale})`;
  if (type.kind === 'unknown' || type.exact === 'null') return 'string';
  return type.exact ?? type.kind;
}
