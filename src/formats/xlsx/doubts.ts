import { type WarningCode, warnThrough } from '../../warning-codes.js';
import type { FormatEnv } from '../format.js';
import { quoted } from '../text/bad-rows.js';
import { cellName, columnName } from './area.js';

/** Everything about a sheet that may make an answer wrong, in words. The first case of each is told. */
export class Doubts {
  private readonly told = new Set<string>();

  /** `where` names the file and the sheet. */
  constructor(
    private readonly env: FormatEnv,
    private readonly where: string,
  ) {}

  title(text: string, headerRow: number): void {
    const remedy = `If that is right, pass { skipRows: ${headerRow - 1} }, and if not, { skipRows: 0 }.`;
    this.tell('TITLE_LINES', '', `the rows above row ${headerRow} were taken for a title (${quoted(text)}). ${remedy}`);
  }

  header(row: number): void {
    const remedy = 'Pass { header: false } if it is data, and { header: true } if it is the header.';
    this.tell(
      'DOUBTFUL_INPUT',
      'header',
      `row ${row} was taken for the header, but looks like the rows below. ${remedy}`,
    );
  }

  empty(others: readonly string[]): void {
    const names = others.slice(0, 10).map(quoted).join(', ');
    this.tell('DOUBTFUL_INPUT', 'empty', `there are no cells to read. Name this or another with \`sheet\`: ${names}.`);
  }

  outside(row: number, column: number, left: number, right: number): void {
    const range = `${columnName(Math.min(left, column))}:${columnName(Math.max(right, column))}`;
    this.tell(
      'DOUBTFUL_INPUT',
      'outside',
      `cell ${cellName(row, column)} lies outside the table's columns, and was left out. ` +
        `To read it, pass { range: '${range}' } and name its column in any \`header\`. To leave it, give \`columns\` or a narrower range.`,
    );
  }

  merged(row: number, column: number): void {
    this.tell(
      'DOUBTFUL_INPUT',
      'merged',
      `cells such as ${cellName(row, column)} are merged, and only the first of each group has the value. ` +
        "Pass { mergedCells: 'fill' } to give it to all of them, or { mergedCells: 'first' } to keep the nulls.",
    );
  }

  error(cell: string, text: string): void {
    const remedy = `If it stands for a missing value, list ${quoted(text)} in \`nullValues\`.`;
    this.tell(
      'CHANGED_VALUES',
      `error ${text}`,
      `cell ${cell} holds the error ${text}, and was read as null. ${remedy}`,
    );
  }

  uncalculated(cell: string): void {
    this.tell(
      'CHANGED_VALUES',
      'uncalculated',
      `cell ${cell} has a formula but no stored result, and was read as null. The program that wrote the workbook ` +
        'does not calculate. Open it in Excel or LibreOffice, and save it.',
    );
  }

  placeholders(name: string): void {
    this.tell(
      'DOUBTFUL_INPUT',
      'placeholders',
      `every formula in column ${quoted(name)} has the stored result 0, which programs that do not calculate put there. ` +
        'Open the workbook in Excel or LibreOffice, calculate all of it again, and save it.',
    );
  }

  rounded(cell: string, name: string, text: string): void {
    const remedy = `Give column ${quoted(name)} the type 'bigint' or 'string' in \`schema\`.`;
    this.tell('CHANGED_VALUES', `rounded ${name}`, `cell ${cell} holds ${text}, which a number rounds. ${remedy}`);
  }

  mixed(cell: string, name: string, before: string, now: string, text: string): void {
    this.tell(
      'UNTYPED_COLUMN',
      name,
      `column ${quoted(name)} holds ${before}, and also ${now} such as ${quoted(text)} in cell ${cell}. ` +
        "Give it a type in `schema`, or 'any' to keep each cell as it is. Text that stands for a missing value goes in " +
        '`nullValues`, and `skipFooter` leaves out totals.',
    );
  }

  private tell(code: WarningCode, subject: string, message: string): void {
    if (this.told.has(code + subject)) return;
    this.told.add(code + subject);
    warnThrough(this.env, code, `xlsx ${subject}`, `${this.where}: ${message}`);
  }
}
