import { Sizer } from '../codec/size.js';

const MAX_INTERVAL = 512;
/** At most this many encoded bytes of one size class go by between two samples, so every large value is one. */
const UNSAMPLED_BYTES = 64 * 1024;
/** A sample with a higher ratio is not taken to speak for others. */
const MAX_RATIO = 64;

/** The samples of the values whose encoded sizes are within a factor of two. */
class SizeClass {
  heap = 0;
  encoded = 0;
  ratio = 0;
  interval = 1;
  countdown = 1;
}

/**
 * Estimates the heap that decoded values take from their encoded size, which is exact, and a sampled ratio. Each size
 * class has its own ratio, as that of a null says nothing about a long string.
 */
export class HeapEstimate {
  bytes = 0;
  private readonly classes: (SizeClass | undefined)[] = Array.from({ length: 33 }, () => undefined);
  private readonly sizer = new Sizer('decoded');

  /** `overhead` is what the holder spends on each value. */
  constructor(private readonly overhead: number) {}

  add(value: unknown, encodedBytes: number): void {
    const like = this.classes[Math.clz32(encodedBytes)];
    const sampled = like === undefined || --like.countdown === 0;
    this.bytes += this.overhead + (sampled ? this.sample(value, encodedBytes) : encodedBytes * like.ratio);
  }

  clear(): void {
    this.bytes = 0;
  }

  private sample(value: unknown, encodedBytes: number): number {
    const index = Math.clz32(encodedBytes);
    const like = this.classes[index] ?? new SizeClass();
    this.classes[index] = like;
    // A large value may itself be one long string among many nulls.
    const size = (encodedBytes > UNSAMPLED_BYTES ? new Sizer('census') : this.sizer).of(value);
    // Older samples fade, so that the ratio follows data whose kind changes along the way.
    like.heap = like.heap * 0.9 + Math.min(size, encodedBytes * MAX_RATIO);
    like.encoded = like.encoded * 0.9 + Math.max(1, encodedBytes);
    like.ratio = like.heap / like.encoded;
    like.countdown = Math.ceil(Math.min(like.interval, UNSAMPLED_BYTES / encodedBytes)) | 0;
    like.interval = Math.min(MAX_INTERVAL, like.interval * 2);
    return size;
  }
}
