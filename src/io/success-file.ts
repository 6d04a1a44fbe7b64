import { MillraceError } from '../errors.js';
import type { PartitionColumn } from './bytes.js';

export const SUCCESS = '_SUCCESS';
const VERSION = 1;
const TYPE = /^(string|number|bigint|boolean|date|null)$/;

/** Empty, as Spark leaves it, unless there are types that the names of directories cannot show. */
export function successText(columns: readonly PartitionColumn[] = []): string {
  return columns.length === 0 ? '' : `${JSON.stringify({ version: VERSION, columns })}\n`;
}

/** Undefined for what other tools write there. */
export function declaredIn(text: string, file: string): readonly PartitionColumn[] | undefined {
  let record: { version?: unknown; columns?: unknown } | null;
  try {
    record = JSON.parse(text);
  } catch {
    return undefined;
  }
  if (typeof record?.version !== 'number' || !Array.isArray(record.columns)) return undefined;
  if (record.version > VERSION) throw newerVersion(file);
  const isColumn = (column: Partial<PartitionColumn> | null) =>
    typeof column?.name === 'string' && TYPE.test(String(column.type));
  return record.columns.every(isColumn) ? record.columns : undefined;
}

export function newerVersion(file: string): MillraceError {
  return new MillraceError('UNSUPPORTED', `'${file}' was written by a newer Millrace. Upgrade to read it.`, { file });
}
