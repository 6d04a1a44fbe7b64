import { sizeOf } from '../codec/size.js';

const MAX_INTERVAL = 512;

/** Estimates the heap that decoded values take from their encoded size, which is exact, and a sampled ratio. */
export class HeapEstimate {
  private encoded = 0;
  private sampledHeap = 0;
  private sampledEncoded = 1;
  private ratio = 1;
  private interval = 1;
  private countdown = 1;

  get bytes(): number {
    return this.encoded * this.ratio;
  }

  /** `overhead` is what the holder spends on each value. */
  constructor(private readonly overhead: number) {}

  add(value: unknown, encodedBytes: number): void {
    this.encoded += encodedBytes;
    if (--this.countdown === 0) this.sample(value, encodedBytes);
  }

  clear(): void {
    this.encoded = 0;
  }

  private sample(value: unknown, encodedBytes: number): void {
    // Older samples fade, so that the ratio follows data whose kind changes along the way.
    this.sampledHeap = this.sampledHeap * 0.9 + sizeOf(value) + this.overhead;
    this.sampledEncoded = this.sampledEncoded * 0.9 + encodedBytes;
    this.ratio = this.sampledHeap / this.sampledEncoded;
    this.interval = Math.min(MAX_INTERVAL, this.interval * 2);
    this.countdown = this.interval - 1;
  }
}
