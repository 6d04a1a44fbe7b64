import type { Engine } from '../driver/engine.js';
import type { XlsxReadOptions } from '../formats/xlsx/options.js';
import type { FileSource } from '../io/files.js';
import type { RecordFileOptions } from '../operators/file-options.js';
import { integer, oneOf, rule, STRING } from './arguments.js';
import { type Bytes, blobOf } from './arrow-arguments.js';
import { isPlain } from './binary-arguments.js';
import type { FailureOptions } from './call-options.js';
import { CSV_READ } from './csv-arguments.js';
import type { Dataset } from './dataset.js';
import { readFiles } from './file-arguments.js';

export interface XlsxOptions
  extends RecordFileOptions,
    Omit<XlsxReadOptions, 'onError'>,
    Pick<FailureOptions, 'onError'> {}

const { header, columns, skipRows, skipFooter, nullValues, nullStrings, blankRows } = CSV_READ;
const { decimal, dateOrder, timeZone, missing, onError } = CSV_READ;
const type = oneOf('string', 'number', 'bigint', 'boolean', 'date', 'any');
export const XLSX_READ = {
  sheet: rule("a sheet's name, or its place from 0", (value) => STRING.test(value) || integer(0).test(value)),
  range: STRING,
  header,
  columns,
  schema: rule(
    `an object whose values are each ${type.expected}`,
    (value) => isPlain(value) && Object.values(value as object).every(type.test),
  ),
  skipRows,
  skipFooter,
  nullValues,
  nullStrings,
  blankRows,
  mergedCells: oneOf('fill', 'first'),
  decimal,
  dateOrder,
  timeZone,
  missing,
  onError,
};

export function readXlsx<T>(
  engine: Engine,
  source: FileSource | Bytes,
  options: XlsxOptions | number | undefined,
): Dataset<T> {
  const files = blobOf(source) ?? (source as FileSource);
  return readFiles<T, XlsxOptions>(engine, 'xlsx', files, options, XLSX_READ, (given) => structuredClone(given));
}
