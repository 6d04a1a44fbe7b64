import { viewOf } from '../../codec/bytes.js';
import { MillraceError } from '../../errors.js';
import { Refusal, startsWith, wrongFormat } from '../../io/damage.js';
import type { RandomAccess } from '../../io/random-access.js';
import { quoted } from '../text/bad-rows.js';
import { readStyles } from './styles.js';
import { nameOf, withoutEscapes, Xml } from './xml.js';
import { Zip } from './zip.js';

/** One sheet of a workbook, and what its cells refer to. */
export interface Sheet {
  readonly name: string;
  /** The names of the workbook's other sheets. */
  readonly others: readonly string[];
  /** A `Shown` for each cell style. */
  readonly styles: Uint8Array;
  /** Where days are counted from. Excel's count from 1900 has a 29 February in that year, and LibreOffice's has none. */
  readonly epoch: '1900' | '1899' | '1904';
  /** Whether the writer asks for formulas to be calculated on opening, as those that cannot calculate do. */
  readonly uncalculated: boolean;
  openCells(): Xml;
  readonly openStrings: (() => Xml) | undefined;
}

interface Relationship {
  /** The end of its URL, which strict and transitional workbooks share. */
  readonly type: string;
  readonly part: string;
}

interface Tab {
  readonly name: string;
  readonly hidden: boolean;
  readonly target: Relationship | undefined;
}

const [RELATIONSHIP, SHEET, WORKBOOK_PR, FILE_VERSION, CALC_PR] = [
  'Relationship',
  'sheet',
  'workbookPr',
  'fileVersion',
  'calcPr',
].map(nameOf);
/** For the lists of sheets and parts, which are held whole. */
const MAX_LIST_BYTES = 32 << 20;

const isTrue = (value: string | undefined) => value === '1' || value === 'true';

function unsupported(file: string, what: string, remedy = 'Save it as .xlsx'): MillraceError {
  return new MillraceError('UNSUPPORTED', `${file} is ${what}, which is not read. ${remedy}.`, { file });
}

/** Old workbooks and encrypted ones are both compound files, whose directory names their streams in UTF-16. */
async function compoundFile(file: RandomAccess, name: string, head: Uint8Array): Promise<MillraceError> {
  const view = viewOf(head);
  const start = Math.min(file.size - 1, (view.getUint32(48, true) + 1) * 2 ** Math.min(12, view.getUint16(30, true)));
  const streams = new TextDecoder('utf-16le').decode(await file.read(start, Math.min(file.size, start + 4096)));
  return /Encrypt|DataSpaces/.test(streams)
    ? unsupported(name, 'an encrypted workbook', 'Save it without a password')
    : unsupported(name, 'an Excel 97-2003 workbook (.xls) or another old Office document');
}

async function openZip(file: RandomAccess, name: string): Promise<Zip> {
  const head = file.size > 0 ? await file.read(0, Math.min(file.size, 512)) : new Uint8Array(0);
  if (startsWith(head, 'PK')) return Zip.open(file);
  if (startsWith(head, '\xd0\xcf\x11\xe0')) throw await compoundFile(file, name, head);
  const text = new TextDecoder().decode(head);
  if (/^\s*</.test(text)) {
    const what = /html|<table/i.test(text) ? 'a web page' : 'a spreadsheet as plain XML, or other XML';
    throw unsupported(name, what, 'If a spreadsheet program opens it, save it from there as .xlsx');
  }
  throw wrongFormat(name, 'an xlsx workbook', head);
}

async function withPart<T>(zip: Zip, part: string, read: (xml: Xml) => Promise<T>): Promise<T> {
  const xml = new Xml(part, zip.read(part));
  try {
    return await read(xml);
  } finally {
    await xml.close();
  }
}

function eachOpeningTag(zip: Zip, part: string, visit: (xml: Xml) => void): Promise<void> {
  if (zip.check(part).size > MAX_LIST_BYTES) throw new Refusal('LIMIT_EXCEEDED', `its part ${part} is over 32 MB.`);
  return withPart(zip, part, (xml) => xml.eachTag(() => xml.closing || visit(xml)));
}

/** The parts that `part` refers to, by their ids. The package itself is the part with no name. */
async function relationshipsOf(zip: Zip, part: string): Promise<Map<string | undefined, Relationship>> {
  const folder = part.slice(0, part.lastIndexOf('/') + 1);
  const found = new Map<string | undefined, Relationship>();
  await eachOpeningTag(zip, `${folder}_rels/${part.slice(folder.length)}.rels`, (xml) => {
    if (xml.name !== RELATIONSHIP) return;
    const [id, type = '', target = ''] = xml.attributes('Id', 'Type', 'Target');
    const steps: string[] = [];
    for (const step of (/^[/\\]/.test(target) ? target : folder + target).split(/[/\\]/)) {
      if (step === '..') steps.pop();
      else if (step !== '' && step !== '.') steps.push(step);
    }
    found.set(id, { type: type.slice(type.lastIndexOf('/') + 1), part: steps.join('/') });
  });
  return found;
}

function partOfType(relationships: ReadonlyMap<unknown, Relationship>, type: string): string | undefined {
  return [...relationships.values()].find((each) => each.type === type)?.part;
}

async function mainPart(zip: Zip, name: string): Promise<string> {
  if (zip.has('content.xml') && zip.has('mimetype')) throw unsupported(name, 'an OpenDocument file (.ods)');
  if (zip.has('Index/Document.iwa')) throw unsupported(name, 'a Numbers document', 'Export it as .xlsx');
  const listed = zip.has('_rels/.rels') ? partOfType(await relationshipsOf(zip, ''), 'officeDocument') : undefined;
  const part = listed ?? ['xl/workbook.xml', 'xl/workbook.bin'].find((usual) => zip.has(usual));
  if (part?.endsWith('.bin')) throw unsupported(name, 'a binary workbook (.xlsb)');
  if (part && !/^(word|ppt)\//.test(part)) return part;
  const what = part ? 'a Word or PowerPoint document' : 'a zip archive. If it holds workbooks, unpack it first';
  throw new MillraceError('BAD_INPUT', `${name} is not an xlsx workbook, but ${what}.`, { file: name });
}

function chosenTab(tabs: readonly Tab[], wanted: string | number | undefined): Tab {
  const ofCells = tabs.filter(({ target }) => !target || target.type === 'worksheet');
  if (ofCells.length === 0) throw new Refusal('BAD_INPUT', 'it has no sheet of cells.');
  if (wanted === undefined) return ofCells.find(({ hidden }) => !hidden) ?? ofCells[0];
  const loose = (text: string) => text.normalize().trim().toLowerCase();
  const tab =
    typeof wanted === 'number'
      ? tabs[wanted]
      : (tabs.find(({ name }) => name === wanted) ?? tabs.find(({ name }) => loose(name) === loose(wanted)));
  if (tab && ofCells.includes(tab)) return tab;
  const shown = tabs.slice(0, 30).map(({ name, hidden }, i) => `${i}: ${quoted(name)}${hidden ? ' (hidden)' : ''}`);
  const fault = tab
    ? `the sheet ${quoted(tab.name)} has no cells, as a chart has none`
    : `it has no sheet ${JSON.stringify(wanted)}`;
  throw new Refusal('BAD_INPUT', `${fault}. Its sheets are ${shown.join(', ')}${tabs.length > 30 ? ', …' : ''}.`);
}

/** Finds a sheet in a workbook. Other kinds of file are refused by name. */
export async function openSheet(file: RandomAccess, name: string, wanted: string | number | undefined): Promise<Sheet> {
  const zip = await openZip(file, name);
  const main = await mainPart(zip, name);
  const relationships = await relationshipsOf(zip, main);
  const tabs: Tab[] = [];
  let [from1904, byLibreOffice, uncalculated] = [false, false, false];
  await eachOpeningTag(zip, main, (xml) => {
    // Extensions repeat `workbookPr`, without the epoch.
    if (xml.name === WORKBOOK_PR) from1904 ||= isTrue(xml.attributes('date1904')[0]);
    else if (xml.name === FILE_VERSION) byLibreOffice = xml.attributes('appName')[0] === 'Calc';
    else if (xml.name === CALC_PR) uncalculated = isTrue(xml.attributes('fullCalcOnLoad')[0]);
    else if (xml.name === SHEET) {
      const [title = '', state = 'visible', id] = xml.attributes('name', 'state', 'id');
      tabs.push({ name: withoutEscapes(title), hidden: state !== 'visible', target: relationships.get(id) });
    }
  });
  const tab = chosenTab(tabs, wanted);
  if (!tab.target) throw new Error(`the sheet ${quoted(tab.name)} has no part`);
  const opener = (part: string) => {
    zip.check(part);
    return () => new Xml(part, zip.read(part));
  };
  const [strings, styles] = ['sharedStrings', 'styles'].map((type) => partOfType(relationships, type));
  return {
    name: tab.name,
    others: tabs.filter((other) => other !== tab).map((other) => other.name),
    openCells: opener(tab.target.part),
    // Some writers list the shared strings though they have none.
    openStrings: strings && zip.has(strings) ? opener(strings) : undefined,
    styles: styles ? await withPart(zip, styles, readStyles) : new Uint8Array(0),
    epoch: from1904 ? '1904' : byLibreOffice ? '1899' : '1900',
    uncalculated,
  };
}
