import { transfer } from 'comlink';
import type { AskAccess } from '../io/s3/options.js';
import { type Gathered, type Placed, readStored, writeStored } from '../storage/block-manager.js';
import type { BlockStore, StoreAddress } from '../storage/block-store.js';
import type { BlockRange, Placement } from '../storage/blocks.js';
import { releaseBuffers } from '../storage/buffer-release.js';
import type { FeedBlock, Handover, TaskHost } from './environment.js';
import type { Stray } from './stray-errors.js';
import { type ResultBlock, SMALL_BYTES, type Task } from './task.js';

/** What a worker may ask of the driver. Most calls are `TaskHost`'s, with the id of the task first. */
export interface DriverApi {
  pull(task: number, step: number, partition: number, cursor: number): Promise<FeedBlock>;
  emit(task: number, rows: ResultBlock): Promise<void>;
  handOn(task: number, next: unknown): Promise<void>;
  asked(task: number): Promise<string | undefined>;
  handOver(task: number, handover: Handover): Promise<void>;
  share(task: number, key: string, block: FeedBlock): Promise<void>;
  follow(task: number, key: string, row: number): Promise<FeedBlock>;
  consult(task: number, overseer: number, message: unknown): Promise<unknown>;
  working(task: number, bytes: number): Promise<void>;
  reserveStorage(task: number, bytes: number): Promise<boolean>;
  readRemote(key: string, part: number): Promise<Uint8Array>;
  /** If the block goes to memory, it takes `bytes` at once, and needs no `keep`. */
  place(task: number, size: number, placement: Placement, bytes?: Uint8Array): Promise<Placed | undefined>;
  keep(block: number, bytes: Uint8Array): Promise<void>;
  /** `used` is a buffer that the answer may come back in. */
  gather(ranges: readonly BlockRange[], used?: ArrayBuffer): Promise<Gathered>;
  drop(blocks: readonly number[]): Promise<void>;
  /** A format's bundled code, for a worker that cannot import. */
  formatSource(name: string): Promise<string>;
  /** The context's S3 settings, with credentials that are valid now. */
  readonly s3Access?: AskAccess;
}

/** The driver of one worker thread. */
export interface WorkerDriver extends DriverApi {
  stray(stray: Stray): Promise<void>;
}

/** Makes each task's host. Blocks in a store that the worker can open never pass through the driver. */
export function hostFactory(
  driver: DriverApi,
  openStore: (address: StoreAddress) => Promise<BlockStore>,
): (task: Task) => TaskHost {
  // Reused for every write and read, since a buffer of several MB would otherwise wait for the collector each time.
  let spare: Uint8Array<ArrayBuffer> | undefined;
  const keepSpare = (buffer: Uint8Array<ArrayBuffer>): void => {
    const smaller = spare && spare.length > buffer.length ? buffer : spare;
    if (smaller !== buffer) spare = buffer;
    releaseBuffers([smaller]);
  };
  /** The buffer of the driver's answer to each read, until it is released. */
  const answers = new WeakMap<readonly Uint8Array[], ArrayBuffer>();
  /** Whether the driver had the last read's bytes. Those in a store come in buffers of their own. */
  let fromMemory = false;
  return ({ id: task, carried }) => ({
    pull: (step, partition, cursor) => driver.pull(task, step, partition, cursor),
    emit: (rows) => driver.emit(task, transfer(rows, [rows.bytes.buffer])),
    handOn: (next) => driver.handOn(task, next),
    asked: () => driver.asked(task),
    handOver: (handover) => driver.handOver(task, handover),
    share: (key, block) => driver.share(task, key, block),
    follow: (key, row) => driver.follow(task, key, row),
    consult: (overseer, message) => driver.consult(task, overseer, message),
    working: (bytes) => void driver.working(task, bytes).catch(() => {}),
    reserveStorage: (bytes) => driver.reserveStorage(task, bytes),
    readRemote: (key, part) => driver.readRemote(key, part),
    blocks: {
      async put(size, placement, write) {
        const small = size <= SMALL_BYTES ? new Uint8Array(size) : undefined;
        if (small) write(small);
        const fill = (target: Uint8Array) => (small ? target.set(small) : write(target));
        const placed = await driver.place(task, size, placement, small);
        if (small && placed?.inMemory) return placed.block;
        if (placed?.address) {
          const buffer = spare && spare.length >= size ? spare : new Uint8Array(Math.ceil(size * 1.05));
          if (buffer !== spare) releaseBuffers([spare]);
          spare = undefined;
          fill(buffer.subarray(0, size));
          await writeStored(await openStore(placed.address), placed.block, buffer.subarray(0, size));
          keepSpare(buffer);
        } else if (placed) {
          const bytes = new Uint8Array(size);
          fill(bytes);
          await driver.keep(placed.block, transfer(bytes, [bytes.buffer]));
        }
        return placed?.block;
      },
      async read(ranges) {
        const here = ranges.map(({ block, start, end }) => {
          const part = carried?.find((each) => each.block === block && each.start <= start && end <= each.end);
          return part?.bytes.slice(start - part.start, end - part.start);
        });
        if (carried && here.every((bytes) => bytes !== undefined)) return here;
        // A small read may be kept for long, and would pin the large buffer.
        const size = ranges.reduce((sum, { start, end }) => sum + end - start, 0);
        const used = fromMemory && spare && size > spare.length / 2 ? spare.buffer : undefined;
        if (used) spare = undefined;
        const { bytes, elsewhere, address } = await driver.gather(ranges, used && transfer(used, [used]));
        fromMemory = bytes.length > size / 2;
        const store = address && (await openStore(address));
        let offset = 0;
        const parts = await Promise.all(
          ranges.map((range, index) => {
            if (elsewhere[index]) return readStored(store as BlockStore, range);
            offset += range.end - range.start;
            return bytes.subarray(offset - (range.end - range.start), offset);
          }),
        );
        answers.set(parts, bytes.buffer);
        return parts;
      },
      release(parts) {
        const answer = answers.get(parts);
        if (!answer) return;
        answers.delete(parts);
        releaseBuffers(parts.filter((part) => part.buffer !== answer));
        keepSpare(new Uint8Array(answer));
      },
      drop: (blocks) => driver.drop(blocks),
    },
  });
}
