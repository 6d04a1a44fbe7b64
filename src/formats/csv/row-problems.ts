// Says why a record is bad. Where another option would read it, the message names that one, and does not offer to skip
// rows that are good.

import { explained, Problem, quoted } from '../text/bad-rows.js';
import { databaseDialect, sparkDialect } from './dialect.js';
import { DATABASE_ADVICE, QUOTE_ADVICE, sparkAdvice } from './dialect-advice.js';
import type { Field, Layout } from './layout.js';
import type { CsvReadOptions, Dialect } from './options.js';
import type { RowWatch } from './row-watch.js';

export interface BadRecord {
  /** Those that no job needs may be empty. */
  readonly fields: readonly string[];
  /** As it is written. */
  readonly text: string;
  /** The file from this record on, if its end is at hand. */
  readonly rest: string | undefined;
  readonly layout: Layout;
  readonly options: CsvReadOptions;
  readonly watch: RowWatch;
  /** The record that starts there in another dialect, if that has no stray quotes. */
  readAs(dialect: Dialect): readonly string[] | undefined;
}

export const MAX_FOOTER_LINES = 10;
const MAX_FOOTER_LENGTH = 4000;
const FOOTER_WORDS =
  /^\W*(?:(?:grand |sub)?totals?|sum|end|source|notes?|generated|exported|page|\d+ (?:rows?|records?))\b/i;

/** For a record with flawed quotes, or else the wrong number of fields. `rows` are lost if it is skipped. */
export function shapeProblem(record: BadRecord, flaw: Problem | undefined): { problem: Problem; rows: number } {
  const { fields, text, layout, options, watch } = record;
  const { dialect, columnCount } = layout;
  const count = `the row has ${fields.length} ${fields.length === 1 ? 'field' : 'fields'}, not ${columnCount}.`;
  const found = flaw?.text ?? `${count} It starts with ${quoted(fields[0])}.`;
  const mayEscape = options.escape === undefined && dialect.escape === undefined;
  const readsAs = (other: Dialect) => record.readAs(other)?.length === columnCount;
  if (mayEscape && text.includes(`\\${String.fromCharCode(dialect.quote)}`) && readsAs(sparkDialect(dialect))) {
    const message = `the quotes of ${quoted(text)} do not pair up. ${sparkAdvice(dialect)} If not, pass { escape: false }.`;
    return { problem: new Problem(message, 'AMBIGUOUS_INPUT'), rows: 1 };
  }
  // A missing quote swallows the rows after it, and they are lost too.
  const hidden = watch.countHiddenRows(text);
  if (hidden > 0) watch.sawHiddenRows(text);
  const rows = flaw ? text.split(/\r\n?|\n/).length : Math.max(1, hidden);
  let remedy = watch.cause;
  if (!remedy && mayEscape && layout.backslashes === 'database' && !text.includes('"')) {
    if (readsAs(databaseDialect(dialect, true))) remedy = DATABASE_ADVICE;
  }
  if (rows > 1) remedy ??= QUOTE_ADVICE;
  if (!flaw) remedy ??= commentAdvice(record) ?? footerAdvice(record);
  if (remedy !== undefined) return { problem: explained(`${found} ${remedy}`, options.onError), rows };
  return { problem: new Problem(`${found} ${flaw ? QUOTE_ADVICE : widthAdvice(record)}`), rows };
}

/** For a field that does not have its column's type. */
export function valueProblem(
  record: BadRecord,
  { name, position }: Field,
  { text, code, skippable }: Problem,
): Problem {
  const found = `${quoted(record.fields[position])} in column ${quoted(name)} ${text}`;
  const remedy =
    code === 'BAD_INPUT' && skippable && (record.watch.cause ?? commentAdvice(record) ?? footerAdvice(record));
  return remedy ? explained(`${found} ${remedy}`, record.options.onError) : new Problem(found, code, skippable);
}

function widthAdvice({ fields, text, layout: { dialect, columnCount } }: BadRecord): string {
  if (fields.length < columnCount) return "To fill short rows with nulls, pass { missing: 'null' }.";
  const isEscaped = !dialect.bare && text.includes(`\\${dialect.delimiter}`);
  if (isEscaped) return "If the file has escapes and no quotes, pass { escape: '\\\\', quote: false }.";
  return 'If the columns were misread, set `delimiter`, `skipRows` or `header`.';
}

function commentAdvice({ text, options }: BadRecord): string | undefined {
  const mark = options.comment === undefined ? /^(?:#|\/\/|--)(?=[\s#])/.exec(text)?.[0] : undefined;
  return mark && `If every line that starts with ${mark} is a comment, pass { comment: '${mark}' }.`;
}

/** For the last few lines, if the first reads like a footer and none of the others like a row. */
function footerAdvice({ fields, text, rest, layout, options }: BadRecord): string | undefined {
  if (rest === undefined || rest.length > MAX_FOOTER_LENGTH || options.skipFooter) return undefined;
  const { dialect, columnCount } = layout;
  const lines = rest.replace(/[\r\n]+$/, '').split(/\r\n?|\n/);
  const isProse = fields.length === 1 && columnCount > 1 && /\S\s+\S|^[-=*_`]{3}/.test(text);
  const isRow = (line: string) =>
    line.split(dialect.delimiter).length === columnCount &&
    !FOOTER_WORDS.test(line) &&
    !line.includes(`${dialect.delimiter} `) &&
    line.replaceAll(dialect.delimiter, '').trim() !== '';
  if (lines.length > MAX_FOOTER_LINES || !(isProse || FOOTER_WORDS.test(text)) || lines.slice(1).some(isRow))
    return undefined;
  const short = fields.length < columnCount ? " If it is a short row, pass { missing: 'null' }." : '';
  return `If a footer starts here, pass { skipFooter: ${lines.length} }.${short}`;
}
