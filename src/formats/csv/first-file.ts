import type { FileRef } from '../../io/bytes.js';
import type { FormatEnv } from '../format.js';
import { TextFile } from '../text/text-file.js';
import { TextWindow } from '../text/text-window.js';
import { joinHeaders, looseName, namedColumns, settleTable, type Table } from './columns.js';
import { type Head, readHead } from './head.js';
import { isWithoutHeader } from './head-doubts.js';
import type { CsvReadOptions } from './options.js';
import { limitsOf } from './scan-split.js';
import { type FileStyle, styleOf } from './style.js';

const HEADS_AT_ONCE = 8;

/** The dataset's columns, and the file that gave them unless none has any records. */
export interface FirstFile {
  readonly table: Table;
  readonly options: CsvReadOptions;
  readonly first?: FileRef;
  readonly head?: Head;
  readonly style?: FileStyle;
}

function headOf(file: FileRef, options: CsvReadOptions, env: FormatEnv): Promise<Head | undefined> {
  return TextFile.with(file, options, env, (text) =>
    readHead(new TextWindow(text, 0, undefined, limitsOf(options)), options),
  );
}

/** What the first file that has any records says. A bad header is refused here, before any task starts. */
export async function readFirst(
  files: readonly FileRef[],
  options: CsvReadOptions,
  env: FormatEnv,
): Promise<FirstFile> {
  for (const [index, file] of files.entries()) {
    const head = await headOf(file, options, env);
    if (!head) continue;
    // The tools that write escapes write no header unless they are asked to.
    if (options.escape && options.header === undefined && isWithoutHeader(head.names, head.rows, options)) {
      return readFirst(files, { ...options, header: false }, env);
    }
    const names = options.missing === 'null' ? await allNames(head, files.slice(index + 1), options, env) : head.names;
    const table = settleTable(names, options, file.name, head);
    return { table, options, first: file, head, style: styleOf(head, table, options, file.name) };
  }
  return { table: { columns: [], firstFile: '', untyped: [] }, options };
}

/** The columns that any of the files has, as far as the options leave that open. */
async function allNames(
  first: Head,
  others: readonly FileRef[],
  options: CsvReadOptions,
  env: FormatEnv,
): Promise<readonly string[]> {
  let { names } = first;
  const chosen = options.columns && namedColumns(options).map(looseName);
  const isSettled = () =>
    Array.isArray(options.header) || chosen?.every((name) => names.some((each) => looseName(each) === name));
  for (let at = 0; at < others.length && !isSettled(); at += HEADS_AT_ONCE) {
    const heads = await Promise.all(others.slice(at, at + HEADS_AT_ONCE).map((file) => headOf(file, options, env)));
    for (const head of heads) if (head) names = joinHeaders(names, head.names);
  }
  return names;
}
