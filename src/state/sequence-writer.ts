import type { Segment } from './manifest.js';
import type { RecordBuffer } from './record-buffer.js';
import { seal } from './segment.js';
import type { Lifetime, Shelf } from './shelf.js';

/** Cuts records that come in order into segments. */
export class SequenceWriter {
  readonly buffer: RecordBuffer;
  private segments: Segment[] = [];

  constructor(
    private readonly shelf: Shelf,
    private readonly lifetime: Lifetime,
  ) {
    this.buffer = shelf.newBuffer();
  }

  /** It is then time to `cut`. In state, that must wait until the position changes. */
  get isFull(): boolean {
    return this.buffer.size >= this.shelf.bufferBytes;
  }

  async cut(): Promise<void> {
    const { buffer, shelf, lifetime } = this;
    if (buffer.count === 0) return;
    this.segments.push(await shelf.put(seal(buffer, lifetime === 'state'), lifetime));
    buffer.clear();
    await shelf.workspace.checkIn();
  }

  /** Gives the segments so far, and starts another sequence. */
  async finish(): Promise<Segment[]> {
    await this.cut();
    return this.segments.splice(0);
  }

  /** As `finish`, but the last segment stays in the buffer, so nothing more may be written. */
  finishInMemory(): Segment[] {
    if (this.buffer.count === 0) return this.segments;
    const { bytes, summary } = seal(this.buffer, this.lifetime === 'state');
    return [...this.segments, { place: { bytes }, ...summary }];
  }
}
