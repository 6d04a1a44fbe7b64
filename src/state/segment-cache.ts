import type { SegmentIndex } from './segment.js';

/** Another worker may have merged a segment away, and nothing says so. It goes once so many tasks have not used it. */
const STALE_TASKS = 64;
/** Nor does anything say that a query has ended. */
const IDLE_MS = 10_000;

/** What has been read of a segment, and found sound. */
export interface Opened {
  readonly index: SegmentIndex;
  /** All of a small one. */
  readonly body: Uint8Array | undefined;
}

interface Entry {
  readonly opened: Opened;
  readonly bytes: number;
  task: number;
}

/** One worker's copies of state. Segments never change, so a copy is never out of date. */
export class SegmentCache {
  bytes = 0;
  /** The least recently used come first. */
  private readonly entries = new Map<string, Entry>();
  private task = 0;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly limit: number) {}

  get(name: string): Opened | undefined {
    const entry = this.entries.get(name);
    if (entry && entry.task !== this.task) {
      entry.task = this.task;
      this.entries.delete(name);
      this.entries.set(name, entry);
    }
    return entry?.opened;
  }

  set(name: string, opened: Opened, bytes: number): void {
    this.delete(name);
    this.entries.set(name, { opened, bytes, task: this.task });
    this.bytes += bytes;
    this.evict(() => this.bytes > this.limit);
  }

  delete(name: string): void {
    this.bytes -= this.entries.get(name)?.bytes ?? 0;
    this.entries.delete(name);
  }

  endTask(): void {
    this.task++;
    this.evict(({ task }) => task < this.task - STALE_TASKS);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.evict(() => true), IDLE_MS);
    (this.timer as { unref?(): void }).unref?.();
  }

  private evict(goes: (entry: Entry) => boolean): void {
    for (const [name, entry] of this.entries) {
      if (!goes(entry)) return;
      this.delete(name);
    }
  }
}
