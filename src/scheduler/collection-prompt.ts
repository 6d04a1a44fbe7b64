import { MB } from '../storage/byte-size.js';

/** How much the store grows, at least, between two prompts. */
const MIN_GROWTH = 32 * MB;
/** V8 starts a full collection when buffers have grown by 64 MB since the last. */
const WEIGHT = 80 * MB;

/**
 * Stored data is freed when the collector finds its dataset unreachable. But a dataset is tiny, so a driver that does
 * little else could fill the disk before it ever collects. Allocating a buffer, which is never touched and so takes no
 * real memory, is the one way to prompt a collection that every engine offers.
 */
export class CollectionPrompt {
  private lowest = 0;
  /** Held until the next prompt: one that died young would count for nothing. */
  protected weight: ArrayBuffer | undefined;

  /** Called between jobs with the bytes that are stored. */
  consider(stored: number): void {
    this.lowest = Math.min(this.lowest, stored);
    if (stored - this.lowest < Math.max(MIN_GROWTH, this.lowest / 4)) return;
    this.lowest = stored;
    try {
      this.weight = new ArrayBuffer(WEIGHT);
    } catch {
      // Short of address space, the engine has just collected anyway.
    }
  }
}
