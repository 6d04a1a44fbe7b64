// Which fields the paths of a dataset's files give, and their values.

import { MillraceError } from '../errors.js';
import type { PathField } from '../formats/hive/reading.js';
import { columnTypes, type PartitionType, type PartitionValue, parseValue } from '../formats/hive/values.js';
import type { FileRef } from '../io/bytes.js';
import { keysOf } from '../io/file-keys.js';
import { columnsIn } from '../io/hive-names.js';
import type { RecordFileOptions } from './file-options.js';

export interface PathColumn extends PathField {
  /** For each file. */
  readonly values: readonly PartitionValue[];
  /** A file whose path does not have it. */
  readonly lackedBy?: string;
  /** Whether it stands even if the files have a column of its name. */
  readonly isCertain: boolean;
  /** Why the directories cannot have the type that was asked for. */
  readonly misfit?: MillraceError;
}

/** `schema` is the format's own option, where it has one. */
export function pathColumns(
  files: readonly FileRef[],
  { hive, fileColumn }: RecordFileOptions,
  schema: object = {},
): PathColumn[] {
  const directoriesOf = (file: FileRef) => (hive ? wholePath(file) : hive === false ? [] : (file.directories ?? []));
  const placed = files.map((file) => ({ declared: file.declared, texts: columnsIn(directoriesOf(file)) }));
  const found = columnTypes(placed);
  const asked = new Map<string, PartitionType>(Object.entries({ ...schema, ...(hive as object) }));
  // A workbook's schema may leave a column as it is.
  for (const [name, type] of asked) if ((type as string) === 'any') asked.delete(name);
  const unknown = files.length > 0 && Object.keys(hive ?? {}).find((name) => !found.has(name));
  if (unknown) {
    const message = `The option hive names "${unknown}", but '${files[0].name}' is in no directory such as ${unknown}=….`;
    throw new MillraceError('INVALID_ARGUMENT', message);
  }
  const columns = Array.from(found, ([name, inferred]): PathColumn => {
    const type = asked.get(name) ?? inferred;
    const values = placed.map(({ texts }) => parseValue(texts.get(name) ?? null, type));
    const bad = values.indexOf(undefined);
    const file = files[bad]?.name;
    const message = `'${file}' has ${JSON.stringify(placed[bad]?.texts.get(name))} for "${name}" in its path, which is not a ${type}. Read the column as 'string'.`;
    return {
      name,
      type,
      values: values.map((value) => value ?? null),
      lackedBy: files[placed.findIndex(({ texts }) => !texts.has(name))]?.name,
      isCertain: Boolean(hive) || files.every(({ declared }) => declared?.some((column) => column.name === name)),
      misfit: bad < 0 ? undefined : new MillraceError('BAD_INPUT', message, { file }),
    };
  });
  if (fileColumn === undefined) return columns;
  if (found.has(fileColumn)) throw nameTaken(fileColumn);
  return [...columns, { name: fileColumn, type: 'string', values: keysOf(files), isCertain: true }];
}

export function nameTaken(fileColumn: string): MillraceError {
  return new MillraceError(
    'INVALID_ARGUMENT',
    `The rows have a field "${fileColumn}" already. Give fileColumn another name.`,
  );
}

function wholePath({ name }: FileRef): string[] {
  if (!/^https?:/i.test(name)) return name.split(/[/\\]/).slice(0, -1);
  // A URL escapes the names once more.
  const segments = new URL(name).pathname.split('/').slice(0, -1);
  return segments.map((segment) => segment.replace(/%(3D|25)/gi, decodeURIComponent));
}
