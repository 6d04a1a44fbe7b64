import base64 from 'kernel:checksum';
import { viewOf } from './bytes.js';
import { type KernelMemory, loadKernel } from './load-kernel.js';

enum Prime {
  A = 0x9e3779b1 | 0,
  B = 0x85ebca77 | 0,
  C = 0xc2b2ae3d | 0,
  D = 0x27d4eb2f,
  E = 0x165667b1,
}

/** Less is not worth starting the kernel, or copying into it. */
const KERNEL_BYTES = 1024;

interface Kernel extends KernelMemory, Readonly<Record<'LANES' | 'INPUT' | 'INPUT_BYTES', number>> {
  stripes(length: number): void;
}

let kernel: Kernel | null | undefined;

/** XXH32 with seed 0. It finds accidents, not tampering. */
export function checksum(bytes: Uint8Array, start: number, end: number): number {
  const view = viewOf(bytes);
  let pos = start;
  let hash: number = Prime.E;
  if (end - start >= 16) {
    pos = end - ((end - start) & 15);
    hash = kernelStripes(bytes, start, pos) ?? stripes(view, start, pos);
  }
  hash = (hash + ((end - start) | 0)) | 0;
  for (; pos + 4 <= end; pos += 4) {
    hash = Math.imul(rotate((hash + Math.imul(view.getInt32(pos, true), Prime.C)) | 0, 17), Prime.D);
  }
  for (; pos < end; pos++) hash = Math.imul(rotate((hash + Math.imul(bytes[pos], Prime.E)) | 0, 11), Prime.A);
  hash = Math.imul(hash ^ (hash >>> 15), Prime.B);
  hash = Math.imul(hash ^ (hash >>> 13), Prime.C);
  return (hash ^ (hash >>> 16)) >>> 0;
}

function stripes(view: DataView, start: number, end: number): number {
  let a = (Prime.A + Prime.B) | 0;
  let b: number = Prime.B;
  let c = 0;
  let d = -Prime.A | 0;
  for (let pos = start; pos < end; pos += 16) {
    a = mix(a, view.getInt32(pos, true));
    b = mix(b, view.getInt32(pos + 4, true));
    c = mix(c, view.getInt32(pos + 8, true));
    d = mix(d, view.getInt32(pos + 12, true));
  }
  return converge(a, b, c, d);
}

function kernelStripes(bytes: Uint8Array, start: number, end: number): number | undefined {
  if (end - start < KERNEL_BYTES) return undefined;
  if (kernel === undefined) kernel = loadKernel<Kernel>(base64, 1);
  if (!kernel) return undefined;
  const { words, LANES, INPUT, INPUT_BYTES } = kernel;
  const lane = LANES >> 2;
  words.set([Prime.A + Prime.B, Prime.B, 0, -Prime.A], lane);
  for (let pos = start; pos < end; pos += INPUT_BYTES) {
    const piece = bytes.subarray(pos, Math.min(end, pos + INPUT_BYTES));
    kernel.bytes.set(piece, INPUT);
    kernel.stripes(piece.length);
  }
  return converge(words[lane], words[lane + 1], words[lane + 2], words[lane + 3]);
}

function converge(a: number, b: number, c: number, d: number): number {
  return (rotate(a, 1) + rotate(b, 7) + rotate(c, 12) + rotate(d, 18)) | 0;
}

function mix(lane: number, word: number): number {
  return Math.imul(rotate((lane + Math.imul(word, Prime.B)) | 0, 13), Prime.A);
}

function rotate(word: number, bits: number): number {
  return (word << bits) | (word >>> (32 - bits));
}
