import base64 from 'kernel:sort';
import { type KernelMemory, loadKernel } from '../codec/load-kernel.js';
import { putText } from '../codec/strings.js';

const PAGES = 80;
/** Fewer are not worth starting the kernel for. */
const LEAST_KEYS = 256;

/** kernels/sort.ts. */
interface Kernel extends KernelMemory, Readonly<Record<'MAX_KEYS' | 'TEXT_BYTES' | 'KEYS' | 'TEXT', number>> {
  sortNumbers(count: number, flip: number): void;
  sortStrings(count: number, width: number, flip: number): void;
}

let kernel: Kernel | null | undefined;

/** As `sortedIndices` in the default order, if the keys are all strings or all numbers and fit. Otherwise undefined. */
export function kernelSort(keys: readonly unknown[], descending: boolean): Uint32Array | undefined {
  if (keys.length < LEAST_KEYS) return undefined;
  if (kernel === undefined) kernel = loadKernel<Kernel>(base64, PAGES);
  if (!kernel || keys.length > kernel.MAX_KEYS) return undefined;
  const { bytes, words, KEYS, TEXT, TEXT_BYTES } = kernel;
  const flip = descending ? -1 : 0;
  if (putNumbers(keys, new Float64Array(bytes.buffer, KEYS, keys.length))) kernel.sortNumbers(keys.length, flip);
  else if (putEnds(keys, words.subarray(KEYS >> 2), TEXT_BYTES / 2)) {
    kernel.sortStrings(keys.length, putText(keys.join(''), bytes.subarray(TEXT, TEXT + TEXT_BYTES)), flip);
  } else return undefined;
  return new Uint32Array(bytes.buffer, KEYS, keys.length).slice();
}

function putNumbers(keys: readonly unknown[], numbers: Float64Array): boolean {
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    if (typeof key !== 'number') return false;
    numbers[i] = key;
  }
  return true;
}

function putEnds(keys: readonly unknown[], ends: Int32Array, most: number): boolean {
  for (let i = 0, end = 0; i < keys.length; i++) {
    const key = keys[i];
    if (typeof key !== 'string') return false;
    end += key.length;
    if (end > most) return false;
    ends[i] = end;
  }
  return true;
}
