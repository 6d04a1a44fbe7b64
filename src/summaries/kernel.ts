import base64 from 'kernel:summaries';
import { type KernelMemory, loadKernel } from '../codec/load-kernel.js';
import type { Column, StringColumn } from '../columns/column.js';

// Only what is touched of these 128 MB takes memory.
const PAGES = 2048;

export type LaneKind = 'COUNT' | 'TOTAL' | 'MOMENTS' | 'LOWEST' | 'HIGHEST';
type Limit = 'ROWS' | 'SLICE' | 'COLUMNS' | 'PITCH' | 'MAX_ENTRIES' | 'MAX_TEXT' | 'MAX_WIDTH';
type OfRows = 'MISSED' | 'MISSING' | 'GROUPS' | 'CELLS' | 'CODES' | 'NULLS' | 'VALUES' | 'PACKED';
type OfKeys = 'PARTS' | 'TEXT_PART' | 'NUMBER_PART' | 'SIZES' | 'HASHES' | 'STARTS' | 'WORDS';
type Address = OfRows | 'RANGE' | 'PLANS' | 'DIGITS' | 'OFFSETS' | 'TEXT' | 'SLOTS' | 'KEYS' | 'NUMBERS';
type OfGrid =
  'fillNulls' | 'wholeRange' | 'numberDigits' | 'entryDigits' | 'appendDigits' | 'recallCells' | 'learnCells';
type OfMemo = 'longestText' | 'packTexts' | 'packValues' | 'packNulls' | 'hashKeys' | 'recallKeys' | 'learnKeys';

/** See kernels/summaries.ts. It holds a table's numbers, so it serves one task at a time. */
export type Kernel = KernelMemory &
  Readonly<Record<LaneKind | OfKeys | Limit | Address, number>> &
  Readonly<Record<OfGrid | OfMemo | 'listKeys' | 'addColumns', (...values: number[]) => number>>;

/** Remembers the groups of keys as columns have them, so that a key is put into canonical form only when it is new. */
export interface KeyCache {
  /** Takes a batch's keys, for a table of this generation and size. False if they are not of its kind. */
  take(columns: readonly Column[], count: number, generation: number, groups: number): boolean;
  /** Sets GROUPS from row `first` on, and lists the rows that it cannot in MISSING. Gives the row that it stopped at. */
  recall(first: number, count: number): number;
  /** Once those rows are in GROUPS too. */
  learn(): void;
}

let idle: Kernel | undefined;

export function acquireKernel(): Kernel | null {
  const kernel = idle ?? loadKernel<Kernel>(base64, PAGES);
  idle = undefined;
  return kernel;
}

/** For the next task. Its numbers must all be 0 again. */
export function releaseKernel(kernel: Kernel): void {
  idle = kernel;
}

/** Gives 1 if there are any, and otherwise 0. */
export function putNulls(
  { bytes, NULLS, PITCH }: Kernel,
  nulls: Uint8Array | undefined,
  count: number,
  place = 0,
): number {
  if (nulls) bytes.set(nulls.subarray(0, count), NULLS + place * PITCH);
  return nulls ? 1 : 0;
}

/** Booleans become doubles, and bigints stay as they are. */
export function putValues(kernel: Kernel, { values }: Exclude<Column, StringColumn>, count: number, place = 0): void {
  const { buffer } = kernel.bytes;
  const at = kernel.VALUES + place * kernel.PITCH * 8;
  if (values instanceof BigInt64Array) new BigInt64Array(buffer, at, count).set(values.subarray(0, count));
  else new Float64Array(buffer, at, count).set(values.subarray(0, count));
}
