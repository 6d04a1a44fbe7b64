import { MillraceError } from '../../errors.js';
import type { Problem } from '../text/bad-rows.js';
import type { Cursor } from './cursor.js';
import { recordNaming, type SampleRow, usualWidth } from './header.js';

/** One of a file's first records. Blank lines and comments are not among them. */
export interface SampleRecord extends SampleRow {
  readonly start: number;
  readonly end: number;
  /** As it is written, without its line end. */
  readonly text: string;
  /** The cursor's shift at `end`. */
  readonly shift: number;
  readonly hasStray: boolean;
  readonly problem: Problem | undefined;
}

/** In the order that wins a tie. */
const DELIMITERS = ['\t', ',', ';', '|'];
const COMMA = ',';
const SEMICOLON = ';';

export function sampleRecords(cursor: Cursor, most: number): SampleRecord[] {
  const records: SampleRecord[] = [];
  let afterBlank = false;
  while (records.length < most && cursor.at < cursor.length) {
    if (cursor.skipComment()) continue;
    const { at: start, shift: startShift, strays } = cursor;
    const fields = cursor.record();
    if (!fields) break;
    const blank = cursor.isBlank(start);
    if (!blank) {
      const { at: end, shift, problem } = cursor;
      const text = cursor.textSince(start, startShift);
      records.push({ fields, text, start, end, shift, afterBlank, hasStray: cursor.strays > strays, problem });
    }
    afterBlank = blank;
  }
  return records;
}

/** The delimiter that cuts the most records into the same number of fields. It is none of the `reserved` characters. */
export function detectDelimiter(
  sample: (delimiter: string) => SampleRecord[],
  names: readonly string[],
  file: string,
  reserved: string,
): string {
  const samples = DELIMITERS.filter((delimiter) => !reserved.includes(delimiter)).map((delimiter) => ({
    delimiter,
    records: sample(delimiter),
  }));
  const naming = samples.filter(({ records }) => recordNaming(records, names) >= 0);
  if (naming.length === 1) return naming[0].delimiter;
  // A lone name matches the header of a one-column file whatever the delimiter.
  if (naming.length === samples.length) return COMMA;

  const [best, next] = (naming.length > 0 ? naming : samples)
    .map((candidate) => ({ ...candidate, score: regularity(candidate.records), loose: looseQuotes(candidate.records) }))
    .sort((a, b) => b.score - a.score || a.loose - b.loose);
  if (best.score === 0) return COMMA;
  const shown = JSON.stringify;
  if (
    best.score === next?.score &&
    best.loose === next.loose &&
    best.delimiter === COMMA &&
    next.delimiter === SEMICOLON
  ) {
    const message = `${file} divides as evenly at commas as at semicolons. Pass { delimiter: ',' } or { delimiter: ';' }.`;
    throw new MillraceError('AMBIGUOUS_INPUT', message, { file });
  }
  const [first, second] = best.records;
  if (best.delimiter !== COMMA && first.fields.length === 1 && !/\s/.test(first.fields[0]) && !second.afterBlank) {
    const message =
      `${file} is either one column, or a title above columns divided by ${shown(best.delimiter)}. ` +
      `Pass { delimiter: ',' } for the first or { delimiter: ${shown(best.delimiter)} } for the second.`;
    throw new MillraceError('AMBIGUOUS_INPUT', message, { file });
  }
  return best.delimiter;
}

/** The share of records with the usual number of fields, or 0 if the delimiter does not seem to divide this file. */
function regularity(records: readonly SampleRecord[]): number {
  const divided = records.filter((record) => record.fields.length > 1);
  const { width, count } = usualWidth(divided.filter((record) => !record.hasStray));
  const share = count / records.length;
  if (divided.length > 0 && divided[0] === records[0]) return Math.max(share, 0.01) * (width > 0 ? 1 : 0.5);
  // Under a title, the table has to be regular from its header on.
  return count > 1 && count >= 0.9 * (records.length - records.indexOf(divided[0])) && share >= 0.5 ? share : 0;
}

/** A delimiter that is only found inside quoted fields leaves their quotes in the pieces. This is how many a record has. */
function looseQuotes(records: readonly SampleRecord[]): number {
  return records.reduce((sum, { fields }) => sum + fields.join('').split('"').length - 1, 0) / (records.length || 1);
}
