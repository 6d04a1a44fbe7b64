import base64 from 'kernel:parquet-decode';
import { type KernelMemory, loadKernel } from '../../codec/load-kernel.js';

/**
 * The most entries that are decoded at once: a whole page of most writers. With smaller batches, the code that runs
 * once for each is hot enough for V8 to compile it, which costs more than it saves.
 */
export const BATCH = 20_480;

// Only what is touched of these 64 MB takes memory.
const PAGES = 1024;
/** An arena that grew past this is not kept for the next reader. */
const KEPT_BYTES = 24 * 2 ** 20;

type Constants = 'SLACK' | 'RUNS' | 'FREE' | 'FAILED' | 'WHOLE' | Storage;
type Functions =
  | 'unsnappy'
  | 'readRuns'
  | 'allBelow'
  | 'countEqual'
  | 'undelta'
  | 'widen'
  | 'coarsen'
  | 'toNumbers'
  | 'toDoubles'
  | 'toDecimals'
  | 'joinStrings'
  | 'isAscii'
  | 'areUtf8'
  | 'gatherDoubles'
  | 'keepBetween';

/** How a column's integers are stored. */
export type Storage = 'INT32' | 'UINT32' | 'INT64' | 'UINT64' | 'INT96' | 'BIG_ENDIAN';

/** See kernels/parquet-decode.ts. */
export type Kernel = KernelMemory &
  Readonly<Record<Constants, number> & Record<Functions, (...values: number[]) => number>>;

let idle: Arena | undefined;

/**
 * The memory of one reader, in which pages are unpacked and decoded without a copy. Each column takes what it needs, and
 * all is taken back between row groups. What does not fit, or has no kernel, goes in ordinary arrays to plain code.
 */
export class Arena {
  /** 0, 1, 2 and so on, for a batch. */
  readonly inOrder: Int32Array;
  /** For bytes that are used at once. */
  staging = new Room(this);
  private free: number;
  private touched = 0;
  private readonly start: number;

  constructor(readonly kernel: Kernel | null = loadKernel<Kernel>(base64, PAGES)) {
    this.free = kernel?.FREE ?? 0;
    this.inOrder = this.integers(BATCH);
    for (let i = 0; i < BATCH; i++) this.inOrder[i] = i;
    this.start = this.free;
  }

  static acquire(): Arena {
    const arena = idle ?? new Arena();
    idle = undefined;
    return arena;
  }

  /** Nothing may use its arrays afterwards. */
  release(): void {
    this.clear();
    if (this.touched <= KEPT_BYTES) idle = this;
  }

  clear(): void {
    this.touched = Math.max(this.touched, this.free);
    this.free = this.start;
    this.staging = new Room(this);
  }

  /** The kernel, if it can reach this array. */
  kernelFor(array: ArrayBufferView): Kernel | undefined {
    return array.buffer === this.kernel?.bytes.buffer ? this.kernel : undefined;
  }

  /** Bytes that hold anything, with the kernel's slack behind them. Undefined if there is no room. */
  take(length: number): Uint8Array | undefined {
    const { kernel, free } = this;
    if (!kernel || free + length + 2 * kernel.SLACK > kernel.bytes.length) return undefined;
    this.free += (length + 2 * kernel.SLACK - 1) & -kernel.SLACK;
    return kernel.bytes.subarray(free, free + length);
  }

  integers(count: number): Int32Array {
    const bytes = this.take(count * 4);
    return bytes ? new Int32Array(bytes.buffer, bytes.byteOffset, count) : new Int32Array(count);
  }
}

/** A part of an arena that is used again and again, as for each page of a column. */
export class Room {
  private bytes: Uint8Array | undefined;

  constructor(readonly arena: Arena) {}

  /** Undefined if the arena is full. What the room held before is lost. */
  take(length: number): Uint8Array | undefined {
    if (!this.bytes || length > this.bytes.length) {
      this.bytes = this.arena.take(this.bytes ? Math.ceil(length * 1.5) : length) ?? this.bytes;
    }
    return this.bytes && length <= this.bytes.length ? this.bytes.subarray(0, length) : undefined;
  }

  /** The same bytes where the kernel can reach them, if there is room. */
  hold(bytes: Uint8Array): Uint8Array {
    if (this.arena.kernelFor(bytes)) return bytes;
    const copy = this.take(bytes.length);
    copy?.set(bytes);
    return copy ?? bytes;
  }
}
