import base64 from 'kernel:shuffle';
import { type KernelMemory, loadKernel } from '../codec/load-kernel.js';

/** 2.2 MB of buffers and two tables of 6 MB. A page takes no memory until it is used. */
const PAGES = 228;

type Limit = 'BATCH_WORDS' | 'MAX_BUCKETS' | 'PIECE_BYTES' | 'SLOT_BYTES' | 'ENTRY_BYTES';
type Address = 'RESULT' | 'COLUMNS' | 'INDICES' | 'WORDS' | 'TALLIES' | 'INPUT' | 'OUTPUT' | 'TABLES';

/**
 * kernels/shuffle.ts. Callers copy their input in and the output out with no user's code in between, so all of a
 * thread's tasks share it. Only tables stay in its memory.
 */
export interface Kernel extends KernelMemory, Readonly<Record<Limit | Address, number>> {
  lookUp(at: number, end: number, slots: number, shift: number, size: number, tableEnd: number, adding: number): number;
  listKeys(slots: number, firstEntry: number, most: number): number;
  route(at: number, end: number, partitions: number, buckets: number): void;
  encode(at: number, end: number, origin: number, buckets: number): number;
  decode(length: number, most: number): number;
  deal(length: number, origin: number, buckets: number): number;
}

let kernel: Kernel | null | undefined;

export function shuffleKernel(): Kernel | null {
  if (kernel === undefined) kernel = loadKernel<Kernel>(base64, PAGES);
  return kernel;
}

export function secondResult({ words, RESULT }: Kernel): number {
  return words[RESULT >> 2];
}
