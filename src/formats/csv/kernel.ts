import base64 from 'kernel:csv-tokens';
import { type KernelMemory, loadKernel } from '../../codec/load-kernel.js';

/** With room for some 30 dictionaries. Pages that are never touched take no memory. */
const PAGES = 88;
const MAX_SPARE = 2;

/** The kernel's limits, and the addresses in its memory. */
type Constants = Record<
  | `${'INPUT' | 'HEADER' | 'DICTIONARY'}_BYTES`
  | `ENTRY_${'OFFSETS' | 'TEXTS'}`
  | `${'DAY' | 'MONTH'}_FIRST`
  | ('MAX_RECORDS' | 'TOKEN_COUNT' | 'OTHER')
  | ('DELIMITER' | 'COMMENT')
  | ('HEADER' | 'INPUT' | 'RECORDS' | 'STARTS' | 'SCRATCH' | 'TEXTS' | 'WORDS' | 'TOKENS' | 'DICTIONARIES'),
  number
>;

/** Among the bits that a reader of tokens gives, which are 0 if all were values: some field is left to the cursor. */
export const FOUND_UNREAD = 2;
export const FOUND_NULL = 1;

/**
 * Writes an 8-byte token for each usual record from `out` on, and gives what it found. `nulls` is the address of a
 * dictionary or 0, and `style` is a decimal mark or an order of dates.
 */
type ReadValues = (column: number, count: number, out: number, nulls: number, style: number) => number;

interface Exports extends Readonly<Constants> {
  isAscii(length: number): number;
  /** The texts of the delimiter and the comment are at `DELIMITER` and `COMMENT`. */
  setDialect(delimiterBytes: number, commentBytes: number, escaping: number, bare: number, crIsText: number): void;
  /** Whether a time that names no zone gets half a millisecond as a mark, and whether `infer` may drop digits. */
  setTimes(marksLocal: number, truncates: number): void;
  droppedDigits(): number;
  /** These make records unusual: those with a backslash before any byte but `unless`, and those that may hide rows. */
  doubtBackslashes(count: number, unless: number): void;
  doubtHiddenRows(count: number, columns: number, delimiter: number): void;
  findRecords(length: number, ascii: number, ...settings: number[]): number;
  /** Addresses in the input. They take in a field's quotes and spaces. */
  startOfField(record: number, column: number): number;
  endOfField(record: number, column: number): number;
  /** The cursor's shift at an address, counted from the start of an input that is not ASCII. */
  shiftAt(address: number): number;
  readonly readNumbers: ReadValues;
  readonly readDates: ReadValues;
  readonly readBigints: ReadValues;
  readonly readBooleans: ReadValues;
  /** Each token is a start and an end in the window's text, where the input begins at `origin`. */
  readSpans(column: number, count: number, out: number, origin: number): number;
  /** Writes each usual record's entry as a word. 0 if the dictionary ran out of room. */
  readCodes(column: number, first: number, end: number, out: number, dictionary: number): number;
  entryOf(dictionary: number, from: number, length: number): number;
  /** Joins the texts of usual records at `TEXTS`, puts their ends plus `offset` at `WORDS`, and gives their size. */
  copyTexts(column: number, first: number, end: number, offset: number): number;
  /** The first of some usual records whose field may narrow a column's inferred `types`, or else `end`, which is not one. */
  findDoubt(column: number, first: number, end: number, types: number, nulls: number, mark: number): number;
}

/** An instance of kernels/csv-tokens.ts. It serves one reader at a time, whose records and dictionaries it holds. */
export interface Kernel extends Exports, KernelMemory {
  /** Tells it from the others, as generated loops are bound to its memory. */
  readonly id: number;
  readonly numbers: Float64Array;
  readonly bigints: BigInt64Array;
}

const spare: Kernel[] = [];
let started = 0;
let refused = false;

/** Undefined where it cannot run. */
export function borrowKernel(): Kernel | undefined {
  if (spare.length > 0 || refused) return spare.pop();
  const loaded = loadKernel<Exports>(base64, PAGES);
  refused = !loaded;
  if (!loaded) return undefined;
  const { buffer } = loaded.bytes;
  return { ...loaded, id: started++, numbers: new Float64Array(buffer), bigints: new BigInt64Array(buffer) };
}

export function returnKernel(kernel: Kernel | undefined): void {
  if (kernel && spare.length < MAX_SPARE) spare.push(kernel);
}

export function hasKernel(): boolean {
  const kernel = borrowKernel();
  returnKernel(kernel);
  return kernel !== undefined;
}
