import { viewOf } from '../../codec/bytes.js';
import type { Arena, Kernel } from './arena.js';

/** Reads Parquet's mix of repeated and bit-packed runs, in which levels and dictionary indices are stored. */
export interface RunDecoder {
  /** Skips `count` values if it is quick to see that they all equal `value`. */
  skipRun(value: number, count: number): boolean;
  read(output: Int32Array, count: number): void;
}

/** A decoder for these bytes, which will only be asked to fill `output`. */
export function runDecoder(bytes: Uint8Array, width: number, output: Int32Array, arena: Arena): RunDecoder {
  if (!(width <= 32)) throw new Error(`values are said to be ${width} bits wide`);
  const kernel = arena.kernelFor(output) && arena.kernelFor(bytes);
  return kernel ? new KernelDecoder(kernel, bytes, width) : new HybridDecoder(bytes, width);
}

class KernelDecoder implements RunDecoder {
  /** The kernel's words for this decoder, while others use it. */
  private readonly state: number[];
  private readonly end: number;

  constructor(
    private readonly kernel: Kernel,
    bytes: Uint8Array,
    private readonly width: number,
  ) {
    this.state = [0, 0, 0, bytes.byteOffset];
    this.end = bytes.byteOffset + bytes.length;
  }

  skipRun(value: number, count: number): boolean {
    const { state } = this;
    const [run, header, given] = state;
    if (header & 1 || (header >>> 1) - given < count || this.width > 8 || this.kernel.bytes[run] !== value)
      return false;
    state[2] += count;
    return true;
  }

  read(output: Int32Array, count: number): void {
    const { kernel, state } = this;
    const at = kernel.RUNS >> 2;
    for (let i = 0; i < 4; i++) kernel.words[at + i] = state[i];
    if (!kernel.readRuns(this.end, this.width, output.byteOffset, count)) throw new Error('a page ends too soon');
    for (let i = 0; i < 4; i++) state[i] = kernel.words[at + i];
  }
}

export class HybridDecoder implements RunDecoder {
  private readonly view: DataView;
  private offset = 0;
  /** Values left in the current run. */
  private left = 0;
  /** The value of a repeated run, or -1 in a bit-packed one. */
  private value = -1;
  private bit = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly width: number,
  ) {
    this.view = viewOf(bytes);
  }

  skipRun(value: number, count: number): boolean {
    if (this.left === 0) this.startRun();
    if (this.value !== value || this.left < count) return false;
    this.left -= count;
    return true;
  }

  read(output: Int32Array, count: number): void {
    for (let done = 0; done < count; ) {
      if (this.left === 0) this.startRun();
      const end = Math.min(count, done + this.left);
      if (this.value >= 0) output.fill(this.value, done, end);
      else this.unpack(output, done, end);
      this.left -= end - done;
      done = end;
    }
  }

  private startRun(): void {
    const { view, width } = this;
    let header = 0;
    for (let shift = 0, byte = 128; byte >= 128; shift += 7) {
      byte = view.getUint8(this.offset++);
      header |= (byte & 127) << shift;
    }
    const length = header >>> 1;
    const packed = (header & 1) === 1;
    this.left = packed ? length * 8 : length;
    if (packed && width > 0) {
      this.value = -1;
      this.bit = this.offset * 8;
      this.offset += length * width;
      return;
    }
    this.value = 0;
    for (let shift = 0; shift < width; shift += 8) this.value += view.getUint8(this.offset++) * 2 ** shift;
  }

  private unpack(output: Int32Array, start: number, end: number): void {
    const { bytes, width, bit } = this;
    this.bit += (end - start) * width;
    if (this.bit > bytes.length * 8) throw new Error('a page ends too soon');
    // One 32-bit load holds a value of up to 25 bits at any bit offset, but must not pass the end.
    const loadable = width <= 25 && this.bit < 2 ** 30 ? Math.floor(((bytes.length - 4) * 8 - bit) / width) : 0;
    const fastEnd = Math.min(end, start + Math.max(0, loadable));
    unpackWords(this.view, bit, width, output, start, fastEnd);
    for (let i = fastEnd, at = bit + (fastEnd - start) * width; i < end; i++) {
      let value = 0;
      for (let k = 0; k < width; k++, at++) value |= ((bytes[Math.floor(at / 8)] >> (at & 7)) & 1) << k;
      output[i] = value;
    }
  }
}

function unpackWords(view: DataView, bit: number, width: number, output: Int32Array, start: number, end: number): void {
  const mask = (1 << width) - 1;
  for (let i = start, at = bit | 0; i < end; i++, at = (at + width) | 0) {
    output[i] = (view.getInt32(at >> 3, true) >> (at & 7)) & mask;
  }
}
