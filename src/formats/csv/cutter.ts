import type { FormatEnv } from '../format.js';
import { wholeLines } from '../text/line-ends.js';
import { type Cutter, contradiction } from '../text/stream-blocks.js';
import { type PartRef, partRef } from '../text/stream-part.js';
import { recordStartIn } from './boundary.js';
import { checkMarks } from './dialect.js';
import { type FirstFile, readFirst } from './first-file.js';
import { footerStart, lastLine } from './footer.js';
import type { CsvReadOptions } from './options.js';
import { MAX_FOOTER_LINES } from './row-problems.js';
import { type CsvRange, type CsvSplit, limitsOf } from './scan-split.js';

/** Finds the records of a CSV stream. */
export class CsvCutter implements Cutter<CsvSplit> {
  readonly limit: number;
  start = 0;
  #first: FirstFile | undefined;
  #hasCut = false;
  #lastLine = '';

  constructor(
    private readonly options: CsvReadOptions,
    private readonly env: FormatEnv,
  ) {
    checkMarks(options);
    this.limit = limitsOf(options).limit;
  }

  get split(): CsvSplit {
    const { table, options } = this.#first as FirstFile;
    return { ranges: [], table, options };
  }

  async settle(head: PartRef): Promise<void> {
    this.#adopt(await readFirst([head], this.options, this.env), head);
  }

  async guess({ name, part }: PartRef): Promise<boolean> {
    const head = partRef(name, { ...part, bytes: part.bytes.subarray(0, wholeLines(part.bytes)) });
    const first = await readFirst([head], this.options, this.env);
    if (!first.head?.rows.length) return false;
    // The header may yet turn out to be a title.
    if (!this.#first && first.head.rows[0].length > first.head.names.length && first.head.rows.length < 2) return false;
    this.#adopt(first, head);
    return true;
  }

  state(): Pick<CsvRange, 'style' | 'lineBefore'> {
    const style = this.#first?.style;
    return { style: style && this.#hasCut ? { ...style, title: undefined } : style, lineBefore: this.#lastLine };
  }

  async cut(bytes: Uint8Array, more: boolean): Promise<number> {
    const { style } = this.#first as FirstFile;
    if (!style) return 0;
    const { skipFooter } = this.options;
    const lines = wholeLines(bytes);
    const end = skipFooter ? footerStart(bytes, lines, skipFooter) : lines;
    const before = (cut: number) => recordStartIn(bytes, cut, style.dialect, limitsOf(this.options));
    // A footer is recognised by what follows it, so it should be whole in the last block.
    const length = (more && (await before(footerStart(bytes, end, MAX_FOOTER_LINES + 1)))) || (await before(end));
    this.#hasCut ||= length > 0;
    this.#lastLine = lastLine({ bytes, length }) || this.#lastLine;
    return length;
  }

  #adopt(first: FirstFile, { name, part }: PartRef): void {
    const difference = this.#first && differenceOf(this.#first, first);
    if (difference) throw contradiction(name, ...difference);
    this.#first = first;
    // A window gives the last line an end if it has none.
    this.start = Math.min(first.style?.at ?? Infinity, part.bytes.length);
  }
}

/** What a longer head says that would have changed the rows of a shorter one, and the options that settle it. */
function differenceOf(early: FirstFile, late: FirstFile): [what: string, remedy: string] | undefined {
  const same = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b);
  const [{ head, style }, now] = [early as Required<FirstFile>, late.style];
  if (now && style.dialect.delimiter !== now.dialect.delimiter) return ['delimiter', '`delimiter`'];
  if (!now || style.at !== now.at || !same(head.names, late.head?.names)) return ['header', '`header` or `skipRows`'];
  const texts = head.rows.flat();
  const isNowNull = now.nullMarks.some((mark) => !style.nullMarks.includes(mark) && texts.includes(mark));
  if (isNowNull || !same(head.rows, late.head?.rows.slice(0, head.rows.length)))
    return ['way of quoting', '`quote` and `escape`'];
  const { mark } = style.numbers;
  // While the mark is unknown, 1.234 is a fraction.
  const readPoints = now.numbers.mark === ',' && texts.some((text) => /\d\.\d/.test(text));
  if (mark ? mark !== now.numbers.mark : readPoints && style.numbers.pointByDefault)
    return ['decimal mark', '`decimal`'];
  return style.orders.some((order, at) => order && order !== now.orders[at])
    ? ['order of dates', '`dateOrder`']
    : undefined;
}
