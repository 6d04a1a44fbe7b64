import { deflateSync } from 'fflate';
import { reader } from '../../../src/formats/xlsx/index.js';
import type { XlsxReadOptions } from '../../../src/formats/xlsx/options.js';
import { crc32 } from '../../../src/io/compression/crc32.js';
import { concat } from '../../../src/io/concat.js';
import { type Content, read, type Setting, utf8 } from '../text-harness.js';

export interface Packing {
  stored?: boolean;
  zip64?: boolean;
  /** Sizes follow the data, as a streaming writer puts them. */
  descriptors?: boolean;
  /** Changes what the directory says of a part's size. */
  claim?(name: string, size: number): number;
}

/** Little-endian numbers, as pairs of a width and a value. */
function numbers(...pairs: number[]): Uint8Array {
  const fields = pairs.flatMap((width, i) =>
    i % 2 ? [] : [new Uint8Array(BigUint64Array.of(BigInt(pairs[i + 1])).buffer, 0, width)],
  );
  return concat(fields);
}

export function zip(parts: Record<string, Content>, { stored, zip64, descriptors, claim }: Packing = {}): Uint8Array {
  const [files, entries]: Uint8Array[][] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries(parts)) {
    const [name, plain] = [utf8(path), typeof content === 'string' ? utf8(content) : content];
    const data = stored ? plain : deflateSync(plain, { level: 1 });
    const size = claim?.(path, plain.length) ?? plain.length;
    const start = numbers(2, 45, 2, descriptors ? 8 : 0, 2, stored ? 0 : 8, 4, 0);
    const wide = (value: number) => (zip64 ? 0xffffffff : value);
    const sizes = numbers(4, crc32(plain), 4, wide(data.length), 4, wide(size));
    const extra = zip64 ? numbers(2, 0x5455, 2, 1, 1, 0, 2, 1, 2, 24, 8, size, 8, data.length, 8, offset) : numbers();
    const lengths = numbers(2, name.length, 2, extra.length);
    const after = descriptors ? [numbers(4, 0x08074b50), sizes] : [];
    const file = concat([
      numbers(4, 0x04034b50),
      start,
      descriptors ? new Uint8Array(12) : sizes,
      lengths,
      name,
      extra,
      data,
      ...after,
    ]);
    entries.push(
      numbers(4, 0x02014b50, 2, 45),
      start,
      sizes,
      lengths,
      numbers(2, 0, 8, 0, 4, wide(offset)),
      name,
      extra,
    );
    files.push(file);
    offset += file.length;
  }
  const [directory, count] = [concat(entries), files.length];
  const end64 = numbers(4, 0x06064b50, 8, 44, 4, 45, 8, 0, 8, count, 8, count, 8, directory.length, 8, offset);
  const locator = numbers(4, 0x07064b50, 4, 0, 8, offset + directory.length, 4, 1);
  const end = numbers(
    4,
    0x06054b50,
    4,
    0,
    2,
    count,
    2,
    count,
    4,
    directory.length,
    4,
    zip64 ? 0xffffffff : offset,
    2,
    0,
  );
  return concat([...files, directory, ...(zip64 ? [end64, locator] : []), end]);
}

export interface Book {
  /** The XML within `sheetData`, or by the attributes of its tab, that of each sheet. */
  rows: string | Record<string, string>;
  after?: string;
  /** The XML within each `si`. */
  strings?: string[];
  /** The number formats of the styles from 1 on. */
  formats?: (string | number)[];
  settings?: string;
  strict?: boolean;
}

export const escaped = (text: string) =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('"', '&quot;');

/** The shared strings come last, after the sheets that need them. */
export function partsOf({
  rows,
  after = '',
  strings = [],
  formats = [],
  settings = '',
  strict,
}: Book): Record<string, string> {
  const sheets = Object.entries(typeof rows === 'string' ? { 'name="Data"': rows } : rows);
  const types = strict
    ? 'http://purl.oclc.org/ooxml/officeDocument/relationships'
    : 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
  const links = (...all: string[][]) =>
    `<Relationships>${all.map(([type, target], i) => `<Relationship Id="rId${i}" Type="${types}/${type}" Target="${target}"/>`).join('')}</Relationships>`;
  const codes = formats.map((code, i) =>
    typeof code === 'string' ? `<numFmt numFmtId="${164 + i}" formatCode="${escaped(code)}"/>` : '',
  );
  const styles = formats.map((code, i) => `<xf numFmtId="${typeof code === 'string' ? 164 + i : code}"/>`);
  return {
    '_rels/.rels': links(['officeDocument', 'xl/workbook.xml']),
    'xl/workbook.xml': `<?xml version="1.0"?><workbook xmlns:r="${types}">${settings}<sheets>${sheets.map(([tab], i) => `<sheet ${tab} sheetId="${9 - i}" r:id="rId${i + 2}"/>`).join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': links(
      ['styles', '/xl/styles.xml'],
      ['sharedStrings', './strings.xml'],
      ...sheets.map((_, i) => ['worksheet', `../xl/sheets/${i}.xml`]),
    ),
    ...Object.fromEntries(
      sheets.map(([, data], i) => [
        `xl/sheets/${i}.xml`,
        `<worksheet><dimension ref="A1"/><sheetData>${data}</sheetData>${after}</worksheet>`,
      ]),
    ),
    'xl/styles.xml': `<styleSheet><numFmts>${codes.join('')}</numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf numFmtId="0"/>${styles.join('')}</cellXfs><dxfs><dxf><numFmt numFmtId="0" formatCode="yyyy"/></dxf></dxfs></styleSheet>`,
    'xl/strings.xml': `<sst>${strings.map((item) => `<si>${item}</si>`).join('')}</sst>`,
  };
}

export const workbook = (book: Book, packing?: Packing) => zip(partsOf(book), packing);

/** Text that starts with `<` is a cell's XML, without its reference. */
export type Cell = string | number | boolean | null;

export function grid(rows: readonly (readonly Cell[])[]): string {
  const xml = (cell: Cell) => {
    if (typeof cell === 'string')
      return cell.startsWith('<c') ? cell : `<c t="inlineStr"><is><t>${escaped(cell)}</t></is></c>`;
    return typeof cell === 'number' ? `<c><v>${cell}</v></c>` : `<c t="b"><v>${Number(cell)}</v></c>`;
  };
  const cells = (row: readonly Cell[], r: number) =>
    row.map((cell, c) =>
      cell === null ? '' : xml(cell).replace('<c', `<c r="${String.fromCharCode(65 + c)}${r + 1}"`),
    );
  return rows.map((row, r) => (row.length > 0 ? `<row r="${r + 1}">${cells(row, r).join('')}</row>` : '')).join('');
}

export const table = (rows: readonly (readonly Cell[])[], more?: Partial<Book>) =>
  workbook({ rows: grid(rows), ...more });

/** `told` is all that was warned of. */
export async function readBook(
  input: Content | Record<string, Content>,
  options: XlsxReadOptions = {},
  setting?: Setting,
) {
  const result = await read(reader, input, options, setting);
  return { ...result, told: result.examples.join('\n') };
}
