import base64 from 'kernel:shuffle';
import { type KernelMemory, loadKernel } from '../codec/load-kernel.js';

/** 2.4 MB of buffers and two tables of 6 MB. A page takes no memory until it is used. */
const PAGES = 230;

type Limit = 'OTHER_WORDS' | 'MAX_BUCKETS' | 'PIECE_BYTES' | 'SLOT_BYTES' | 'ENTRY_BYTES';
type Column = 'NUMBERS' | 'INDICES' | 'KEYS' | 'SIZES' | 'HASHES' | 'STARTS' | 'WORDS' | 'HEADS' | 'OTHERS';
type Address = Column | 'RESULT' | 'TALLIES' | 'INPUT' | 'OUTPUT' | 'TABLES';

/**
 * kernels/shuffle.ts. Callers copy their input in and the output out with no user's code in between, so all of a
 * thread's tasks share it. Only tables and one batch's keys stay in its memory.
 */
export interface Kernel extends KernelMemory, Readonly<Record<Limit | Address, number>> {
  /** Views of the memory at the addresses of those names. */
  readonly numbers: Float64Array;
  readonly indices: Int32Array;
  readonly heads: Int32Array;
  readonly input: Uint8Array;
  pack(count: number, width: number): void;
  lookUp(at: number, end: number, slots: number, shift: number, size: number, tableEnd: number, adding: number): number;
  listKeys(slots: number, firstEntry: number, most: number): number;
  route(at: number, end: number, partitions: number, buckets: number): void;
  encode(at: number, end: number, origin: number, buckets: number): number;
  decode(length: number, most: number, any: number): number;
  deal(length: number, origin: number, buckets: number): number;
}

let kernel: Kernel | null | undefined;

export function shuffleKernel(): Kernel | null {
  if (kernel === undefined) kernel = start();
  return kernel;
}

function start(): Kernel | null {
  const loaded = loadKernel<Kernel>(base64, PAGES);
  if (!loaded) return null;
  const { bytes, NUMBERS, INDICES, KEYS, HEADS, OTHERS, INPUT, OUTPUT } = loaded;
  return Object.assign(loaded, {
    numbers: new Float64Array(bytes.buffer, NUMBERS, (INDICES - NUMBERS) / 8),
    indices: new Int32Array(bytes.buffer, INDICES, (KEYS - INDICES) / 4),
    heads: new Int32Array(bytes.buffer, HEADS, (OTHERS - HEADS) / 4),
    input: bytes.subarray(INPUT, OUTPUT),
  });
}

export function secondResult({ words, RESULT }: Kernel): number {
  return words[RESULT >> 2];
}
