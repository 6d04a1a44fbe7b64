// The fields of several files that each have a schema of their own.

import { warnThrough } from '../warning-codes.js';
import type { ValueOptions } from './logical-values.js';
import { fieldNeed, type Need } from './need.js';
import type { ValueType } from './row-schema.js';
import { commonFields, type Field, isLeaf, type Type } from './stored-type.js';

export interface FileFields {
  readonly name: string;
  readonly fields: readonly Field[];
}

/** Plain data. */
export interface SharedFields {
  /** Those of any file. */
  readonly stored: readonly Field[];
  /** Undefined unless all rows have the same fields in the same order. */
  readonly read: readonly (readonly [string, ValueType])[] | undefined;
  readonly conflicts: readonly (readonly [field: string, message: string])[];
}

export const OTHERS_HAVE_IT = "If other files have it, set `missing: 'null'`.";

/** A double holds any decimal of this many digits. */
const EXACT_DIGITS = 15;
const MAX_CONFLICTS = 16;
const OPEN_FILES = 16;

/** What reading gives. Bytes and nested values have no such type. */
export function valueTypeOf({ kind, exact }: Type, options: ValueOptions): ValueType {
  if (exact === 'null') return 'unknown';
  if (exact === 'uint32' || kind === 'int32' || kind === 'float32') return 'number';
  if (exact === 'uint64' || kind === 'bigint') return options.int64 ?? 'bigint';
  if (kind === 'decimal') return options.decimals ?? 'string';
  if (kind === 'day' || kind === 'date' || kind.startsWith('timestamp')) {
    const { timestamps } = options;
    return timestamps === 'bigint' || (timestamps === 'string' && kind !== 'day') ? timestamps : 'date';
  }
  return kind === 'string' || kind === 'number' || kind === 'boolean' ? kind : 'unknown';
}

/** A long decimal that is read as a number has been rounded, and is a decimal no more. */
function asRead(type: Type, options: ValueOptions): Type {
  if (options.decimals !== 'number') return type;
  const inner = (each: Type) => asRead(each, options);
  if (type.kind === 'list') return { ...type, item: inner(type.item), note: undefined };
  if (type.kind === 'map') return { ...type, key: inner(type.key), value: inner(type.value), note: undefined };
  if (type.kind === 'struct') {
    return { ...type, fields: type.fields.map(({ name, type }) => ({ name, type: inner(type) })), note: undefined };
  }
  const isRounded = type.kind === 'decimal' && !type.exact && type.precision > EXACT_DIGITS;
  return isRounded ? { kind: 'number', required: type.required } : type;
}

/** Notes what each place in a value holds, in the words of a message. */
function placesOf(type: Type, path: string, options: ValueOptions, places: [string, string][]): void {
  if (type.kind === 'unknown' || type.exact === 'null') return;
  const read = valueTypeOf(type, options);
  const other = { list: 'arrays', map: 'Maps', struct: 'objects' }[type.kind as string] ?? 'bytes';
  places.push([path, read === 'unknown' ? other : `${read}s`]);
  if (isLeaf(type)) return;
  if (type.kind !== 'struct') placesOf(type.kind === 'list' ? type.item : type.value, `${path}[]`, options, places);
  else for (const field of type.fields) placesOf(field.type, `${path}.${field.name}`, options, places);
}

function conflictsOf(files: readonly FileFields[], options: ValueOptions): SharedFields['conflicts'] {
  const first = new Map<string, { holds: string; file: string }>();
  const conflicts = new Map<string, string>();
  for (const { name: file, fields } of files) {
    for (const { name, type } of fields) {
      const places: [string, string][] = [];
      placesOf(type, name, options, places);
      for (const [path, holds] of places) {
        const known = first.get(path) ?? { holds, file };
        first.set(path, known);
        if (known.holds === holds || conflicts.has(name) || conflicts.size >= MAX_CONFLICTS) continue;
        const areIntegers = [known.holds, holds].sort().join() === 'bigints,numbers' && !options.timestamps;
        const remedy = areIntegers
          ? "Set `int64: 'number'`"
          : 'Read such files apart, convert one with map(), and unite them';
        conflicts.set(
          name,
          `Column "${path}" has ${known.holds} in ${known.file}, but ${holds} in ${file}. ${remedy}.`,
        );
      }
    }
  }
  return [...conflicts];
}

/** With `filled`, every row has all the fields. Undefined for no files. */
export function shareFields(
  all: readonly FileFields[],
  options: ValueOptions,
  filled: boolean,
): SharedFields | undefined {
  // Most files of a dataset have one schema.
  const bySchema = new Map(all.toReversed().map((file) => [JSON.stringify(file.fields), file]));
  const firsts = new Set(bySchema.values());
  const files = all.filter((file) => firsts.has(file));
  if (files.length === 0) return undefined;
  const stored = files.map(({ fields }) => fields).reduce(commonFields);
  const types = files.map(({ fields }) => new Map(fields.map(({ name, type }) => [name, valueTypeOf(type, options)])));
  const typeOf = (name: string): ValueType => {
    const found = new Set(types.flatMap((each) => each.get(name) ?? []));
    return found.size === 1 ? [...found][0] : 'unknown';
  };
  const isWhole = ({ fields }: FileFields) =>
    fields.length === stored.length && fields.every(({ name }, k) => name === stored[k].name);
  const isSame = filled || files.every(isWhole);
  return {
    stored: stored.map(({ name, type }) => ({ name, type: asRead(type, options) })),
    read: isSame ? stored.map(({ name }) => [name, typeOf(name)]) : undefined,
    conflicts: conflictsOf(files, options),
  };
}

/** Reads what the files say of themselves, some at a time. */
export async function describeFiles<File, T>(
  files: readonly File[],
  describe: (file: File) => Promise<T>,
): Promise<T[]> {
  const found: T[] = [];
  for (let i = 0; i < files.length; i += OPEN_FILES) {
    found.push(...(await Promise.all(files.slice(i, i + OPEN_FILES).map(describe))));
  }
  return found;
}

interface Sharing {
  readonly shared?: SharedFields;
}

/** The methods of a reader whose splits say what `shareFields` found. */
export const SHARING = {
  fields: ([split]: readonly Sharing[]) => split?.shared?.read && new Map(split.shared.read),
  stored: ([split]: readonly Sharing[]) => split?.shared?.stored,
  /** Warns of the fields that a job needs, and that its files give as different kinds of value. */
  async refine<Split extends Sharing>(
    splits: readonly Split[],
    env: Parameters<typeof warnThrough>[0] & { readonly need: Need },
  ): Promise<readonly Split[]> {
    for (const [field, message] of splits[0]?.shared?.conflicts ?? []) {
      if (fieldNeed(env.need, field) !== 'none') warnThrough(env, 'TYPE_MISMATCH', `files ${field}`, message);
    }
    return splits;
  },
};
