import base64 from 'kernel:snappy';
import { snappyUncompress } from 'hyparquet/src/snappy.js';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import { type KernelMemory, loadKernel } from '../../codec/load-kernel.js';

interface Kernel extends KernelMemory, Readonly<Record<'FREE' | 'SLACK', number>> {
  pack(input: number, inputEnd: number, output: number): number;
  unsnappy(input: number, inputEnd: number, output: number, outputEnd: number): number;
}

const PAGE = 2 ** 16;
/** The memory of the kernel that a thread keeps. Only what is touched of it counts. */
const KEPT_PAGES = 256;

let kept: Kernel | null | undefined;

/** A kernel that holds a copy of `input`, and the address from which it has room for `length` bytes more. */
function staged(input: Uint8Array, length: number): { kernel: Kernel; output: number } | undefined {
  if (kept === undefined) kept = loadKernel<Kernel>(base64, KEPT_PAGES);
  if (!kept) return undefined;
  const output = kept.FREE + input.length + kept.SLACK;
  const pages = Math.ceil((output + length + kept.SLACK) / PAGE);
  // The kernel's addresses are signed.
  const kernel = pages <= KEPT_PAGES ? kept : pages < 2 ** 15 && loadKernel<Kernel>(base64, pages);
  if (!kernel) return undefined;
  kernel.bytes.set(input, kernel.FREE);
  return { kernel, output };
}

/** The unpacked length, with which Snappy data starts. */
export function snappyLength(input: Uint8Array): number {
  let length = 0;
  for (let i = 0; i < 5; i++) {
    length += (input[i] & 127) * 128 ** i;
    if (input[i] < 128) return length;
  }
  throw new Error('Snappy data does not start with its length');
}

/** Where the elements start, after the length. */
export function snappyStart(input: Uint8Array): number {
  return input.findIndex((byte) => byte < 128) + 1;
}

export function unsnappy(input: Uint8Array): Uint8Array {
  const length = snappyLength(input);
  if (length === 0) return new Uint8Array(0);
  const place = staged(input, length);
  if (!place) {
    const bytes = new Uint8Array(length);
    snappyUncompress(input, bytes);
    return bytes;
  }
  const { kernel, output } = place;
  if (!kernel.unsnappy(kernel.FREE + snappyStart(input), kernel.FREE + input.length, output, output + length)) {
    throw new Error('Snappy data does not unpack to its stated size');
  }
  return kernel.bytes.slice(output, output + length);
}

/** The result is valid only until the next call to this file. */
export function snappy(input: Uint8Array): Uint8Array {
  if (input.length === 0) return new Uint8Array(1);
  const place = staged(input, 32 + input.length + input.length / 6);
  if (!place) return snappyCompress(input);
  const { kernel, output } = place;
  return kernel.bytes.subarray(output, kernel.pack(kernel.FREE, kernel.FREE + input.length, output));
}
