// What a file's first records suggest that the options do not say. Each doubt is a warning, or explains an error.

import { quoted } from '../text/bad-rows.js';
import { looseName, namedColumns } from './columns.js';
import { type BackslashUse, NULL_MARK } from './dialect.js';
import { DATABASE_ADVICE } from './dialect-advice.js';
import { kindOf, looksLikeRow } from './header.js';
import type { CsvReadOptions, Dialect } from './options.js';
import type { SampleRecord } from './sniff.js';

export interface Sample {
  readonly records: readonly SampleRecord[];
  /** Which of them is taken for the header, or -1. */
  readonly index: number;
  readonly dialect: Dialect;
  readonly backslashes: BackslashUse | undefined;
  linesBefore(offset: number): number;
}

const COMMENT = /^(?:#+|\/\/|--|%+)/;

/** The likeliest cause first, as it may explain the others. */
export function doubtOf(sample: Sample, options: CsvReadOptions): string | undefined {
  if (sample.records.length === 0) return undefined;
  return (
    otherDelimiter(sample, options) ??
    linesAboveHeader(sample, options) ??
    databaseMarks(sample, options) ??
    missingHeader(sample, options)
  );
}

/** Whether a header looks like a row, and has no name that the options ask for. */
export function isWithoutHeader(
  fields: readonly string[],
  rows: readonly (readonly string[])[],
  options: CsvReadOptions,
): boolean {
  const named = new Set(namedColumns(options).map(looseName));
  const cells = fields.map((field) => (/^_c\d+$/.test(field) ? '' : field));
  return !cells.some((cell) => named.has(looseName(cell))) && looksLikeRow(cells, rows);
}

function fieldsAfter({ records }: Sample, index: number): (readonly string[])[] {
  return records.slice(index + 1).map(({ fields }) => fields);
}

function missingHeader(sample: Sample, options: CsvReadOptions): string | undefined {
  const { records, index } = sample;
  if (options.header !== undefined || !isWithoutHeader(records[index].fields, fieldsAfter(sample, index), options)) {
    return undefined;
  }
  const line = `The line that was taken for the header, ${quoted(records[index].text)}, looks like a row.`;
  const above = index > 0 || options.skipRows ? `, skipRows: ${sample.linesBefore(records[index].start)}` : '';
  return `${line} If it is one, pass { header: false${above} }, or a list of names as \`header\`. If not, pass { header: true }.`;
}

/** Comments, or a title or a row of group names that has as many fields as the table. */
function linesAboveHeader(sample: Sample, options: CsvReadOptions): string | undefined {
  const { records, index, dialect } = sample;
  if (index < 0 || options.skipRows !== undefined || options.comment !== undefined) return undefined;
  const { text, fields } = records[index];
  const mark = COMMENT.exec(records[0].text)?.[0];
  const next = mark ? records.findIndex((record) => !record.text.startsWith(mark[0])) : index + 1;
  if (next <= index || next >= records.length) return undefined;
  const below = fieldsAfter(sample, next);
  const isNames = records[next].fields.every((field) => kindOf(field) === 'text' || field === '');
  const isSameWidth = records[next].fields.length === fields.length;
  const skipRows = sample.linesBefore(records[next].start);
  const found = `The line that was taken for the header, ${quoted(text)}, looks like a ${mark ? 'comment' : 'title'}.`;
  const otherwise = `If it is the header, pass { skipRows: ${sample.linesBefore(records[index].start)} }.`;
  if (!mark) {
    const spaced = `${dialect.delimiter} `;
    const isHeading = (text.includes(spaced) && !records[next].text.includes(spaced)) || fields.includes('', 1);
    if (!isHeading || !isNames || !isSameWidth || records[next].fields.includes('')) return undefined;
    const isTitle = fields.some(
      (_, at) => below.length > 0 && below.every((row) => !/text|nothing/.test(kindOf(row[at]))),
    );
    return isTitle ? `${found} If it is one, pass { skipRows: ${skipRows} }. ${otherwise}` : undefined;
  }
  // `#id,name` above rows of its width is a header.
  if (isSameWidth && !(isNames && /^(?:\S+\s|##)/.test(fields[0]))) return undefined;
  const header = isNames || !looksLikeRow(records[next].fields, below) ? '' : ', header: false';
  // A row may start with the mark too, anywhere in the file, so the count of lines is the safe remedy.
  const comment = `{ comment: '${mark[0] === '#' || mark[0] === '%' ? mark[0] : mark}' } passes over every line that starts so.`;
  return `${found} If it is one, pass { skipRows: ${skipRows}${header} }; ${comment} ${otherwise}`;
}

function databaseMarks({ records, index, backslashes }: Sample, options: CsvReadOptions): string | undefined {
  if (options.escape !== undefined) return undefined;
  const { nullValues, nullStrings } = options;
  const escaped = backslashes === 'database' && records.find(({ text }) => /\\(?!N)/.test(text));
  if (escaped) return `${quoted(escaped.text)} has a backslash, which may be an escape. ${DATABASE_ADVICE}`;
  if (nullStrings !== undefined) return undefined;
  const marks = backslashes === 'database' && index >= 0 ? [NULL_MARK, 'NULL'] : [NULL_MARK];
  const mark = marks.find((each) => !nullValues?.includes(each) && records.some(({ fields }) => fields.includes(each)));
  const listed = `To make only that null, list it in \`nullValues\` and set \`nullStrings\`.`;
  return mark && `Some fields are ${mark}, which may stand for null. ${DATABASE_ADVICE} ${listed}`;
}

/** One such as `~|~`, of which only a part was detected, or one that is never detected. */
function otherDelimiter({ records, index, dialect }: Sample, options: CsvReadOptions): string | undefined {
  const [first, ...rows] = records.slice(Math.max(0, index));
  if (options.delimiter !== undefined || rows.length === 0) return undefined;
  const runs = first.text.match(/[^\p{L}\p{M}\p{N} "'`_.\-+/\\()[\]{}<>$%?&]+/gu) ?? [];
  const isOneColumn = first.fields.length === 1;
  const run = isOneColumn ? (runs[0] ?? ' ') : runs.find((each) => each.includes(dialect.delimiter));
  if (run === undefined || /^[,;\t]+$|^\|$|[\r\n]/.test(run) || run.length > 16 || first.text.includes('"'))
    return undefined;
  const parts = first.text.split(run);
  if (parts.length < 2 || parts.some((part) => part === '' || part.includes(dialect.delimiter))) return undefined;
  const even = rows.filter(({ text }) => text.split(run).length === parts.length);
  if (even.length < 0.9 * rows.length) return undefined;
  // Times, addresses and plain words divide evenly too.
  if (isOneColumn && kindOf(first.text) !== 'text') return undefined;
  const hasNumbers = rows.every(({ text }) => text.split(run).some((part) => kindOf(part) === 'number'));
  if (run === ' ' && !(hasNumbers && rows.length > 1 && index >= 0)) return undefined;
  const shown = (text: string) => JSON.stringify(text).replaceAll('"', "'");
  return `Its lines divide evenly at ${shown(run)}. If that is the delimiter, pass { delimiter: ${shown(run)} }. If not, pass { delimiter: ${shown(dialect.delimiter)} }.`;
}
