import type { Class } from '../codec/classes.js';
import type { Reservation, Workspace } from '../shuffle/workspace.js';
import { blockLost } from '../storage/blocks.js';
import { releaseBuffers } from '../storage/buffer-release.js';
import { KB, MB } from '../storage/byte-size.js';
import { checkpointDamaged, type SegmentStore } from '../storage/segment-store.js';
import type { Place, Segment } from './manifest.js';
import { RecordBuffer } from './record-buffer.js';
import { arePagesSound, readIndex, type Sealed } from './segment.js';
import type { Opened, SegmentCache } from './segment-cache.js';

/** How long a new segment is needed: from batch to batch, by the later tasks of its batch, or by its own task. */
export type Lifetime = 'state' | 'batch' | 'task';

export interface ShelfSetting {
  readonly workspace: Workspace;
  readonly cache: SegmentCache;
  readonly checkpoint: { readonly name: string; readonly isRemote: boolean; readonly files: SegmentStore } | undefined;
  /** Has the driver keep a block after the task. Spark has no way to. */
  readonly handOver: ((block: number) => Promise<unknown>) | undefined;
  /** How many bytes may travel in the task's result. */
  readonly allowance: number;
}

/** Some pages of a segment. */
export type Pages = readonly [first: number, end: number];

/** Bytes that hold until `release`. */
export interface Fetched {
  readonly parts: readonly Uint8Array[];
  release(): void;
}

/** One task's way to segments, wherever they are. */
export class Shelf {
  readonly classes: readonly Class[];
  /** The records in a segment, and in each of the task's buffers. It leaves room for one more, and for an index. */
  readonly bufferBytes: number;
  /** Reading over a gap this long costs less than another read. */
  readonly gap: number;
  /** How many segments are worth reading at once. */
  readonly lanes: number;
  readonly capacity: number;
  private readonly buffers: RecordBuffer[] = [];
  private readonly smallBytes: number;
  private readonly reservation: Reservation;
  private allowance: number;
  private held = 0;
  /** The bytes of the blocks that it has written for this batch alone. */
  private passed = 0;

  constructor(private readonly setting: ShelfSetting) {
    const { workspace, checkpoint } = setting;
    this.classes = workspace.classes;
    this.capacity = Math.min(4 * MB, workspace.limits.operator >> 3);
    this.bufferBytes = (this.capacity >> 3) * 7;
    this.gap = checkpoint?.isRemote ? MB : 32 * KB;
    this.lanes = checkpoint?.isRemote ? 8 : 1;
    this.smallBytes = Math.min(256 * KB, this.bufferBytes >> 2);
    this.allowance = setting.allowance;
    this.reservation = workspace.reserve();
  }

  get workspace(): Workspace {
    return this.setting.workspace;
  }

  /** It is closed with the shelf, if not before. */
  newBuffer(): RecordBuffer {
    const buffer = new RecordBuffer(this.classes, this.capacity);
    this.buffers.push(buffer);
    return buffer;
  }

  async close(): Promise<void> {
    for (const buffer of this.buffers) buffer.close();
    this.setting.cache.endTask();
    await this.setting.checkpoint?.files.close();
  }

  /** Tells the budget that the task holds so many more bytes, or fewer. */
  hold(bytes: number): void {
    this.held += bytes;
    this.reservation.set(this.held + this.setting.cache.bytes);
  }

  async put({ bytes, index, summary }: Sealed, lifetime: Lifetime): Promise<Segment> {
    const segment = { place: await this.place(bytes, lifetime), ...summary };
    if (lifetime === 'state') {
      this.remember(segment, { index, body: bytes.length <= this.smallBytes ? bytes.slice() : undefined });
    }
    return segment;
  }

  /** Only state is worth keeping for later tasks. */
  async open(segment: Segment, isState: boolean): Promise<Opened> {
    const { place, size, indexAt } = segment;
    const known = isState && !('bytes' in place) && this.setting.cache.get(nameOf(place));
    if (known) return known;
    const isWhole = 'bytes' in place || (isState && size <= this.smallBytes);
    const { parts, release } = await this.read(place, [[isWhole ? 0 : indexAt, size]]);
    const index = readIndex(segment, parts[0].subarray(isWhole ? indexAt : 0), this.classes);
    if (!index || (isWhole && !arePagesSound(index, 0, index.slots.length, parts[0]))) throw this.damaged(place);
    const opened = { index, body: 'bytes' in place ? place.bytes : isWhole ? new Uint8Array(parts[0]) : undefined };
    release();
    if (isState) this.remember(segment, opened);
    return opened;
  }

  async pages({ place }: Segment, { index, body }: Opened, wanted: readonly Pages[]): Promise<Fetched> {
    const ranges = wanted.map(([first, end]) => [index.starts[first], index.starts[end]] as const);
    const fetched = await this.read(body ? { bytes: body } : place, ranges);
    if (body || wanted.every((pages, i) => arePagesSound(index, ...pages, fetched.parts[i]))) return fetched;
    throw this.damaged(place);
  }

  forget({ place }: Segment): void {
    if (!('bytes' in place)) this.setting.cache.delete(nameOf(place));
  }

  private remember({ place, size, indexAt }: Segment, opened: Opened): void {
    if ('bytes' in place) return;
    this.setting.cache.set(nameOf(place), opened, KB + size - indexAt + (opened.body?.length ?? 0));
    this.hold(0);
  }

  private async place(bytes: Uint8Array, lifetime: Lifetime): Promise<Place> {
    const { workspace, checkpoint, handOver } = this.setting;
    if (lifetime === 'batch' && bytes.length <= this.allowance) {
      this.allowance -= bytes.length;
      return { bytes: bytes.slice() };
    }
    if (checkpoint && (lifetime === 'state' || (lifetime === 'batch' && !handOver))) {
      return checkpoint.files.put(newKey(), bytes);
    }
    // Closing millions of windows at once would otherwise fill all the memory that blocks may have.
    if (lifetime !== 'state') this.passed += bytes.length;
    const placement = lifetime !== 'state' && this.passed > workspace.limits.operator / 2 ? 'store' : 'execution';
    const block = (await workspace.blocks.put(bytes.length, placement, (target) => target.set(bytes))) as number;
    if (lifetime !== 'task') await handOver?.(block);
    return { block };
  }

  private async read(place: Place, ranges: readonly (readonly [start: number, end: number])[]): Promise<Fetched> {
    if ('bytes' in place) return { parts: ranges.map((range) => place.bytes.subarray(...range)), release() {} };
    if ('block' in place) {
      const { blocks } = this.workspace;
      const parts = await blocks.read(ranges.map(([start, end]) => ({ block: place.block, start, end })));
      return { parts, release: () => blocks.release?.(parts) };
    }
    const files = this.setting.checkpoint?.files as SegmentStore;
    const parts = await Promise.all(ranges.map((range) => files.get(place.key, ...range)));
    return { parts, release: () => releaseBuffers(parts.filter((part) => part.length === part.buffer.byteLength)) };
  }

  private damaged(place: Place): Error {
    if ('key' in place) {
      return checkpointDamaged(this.setting.checkpoint?.name as string, `its segment '${place.key}' was changed`);
    }
    return blockLost('block' in place ? place.block : -1, 'damaged');
  }
}

function nameOf(place: Exclude<Place, { bytes: unknown }>): string {
  return 'key' in place ? place.key : String(place.block);
}

/** Attempts cannot agree on names, and one that has lost may still be writing. */
function newKey(): string {
  return Array.from(crypto.getRandomValues(new Uint32Array(3)), (word) => word.toString(36)).join('-');
}
