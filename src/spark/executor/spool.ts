import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { uninitialisedBytes } from '../../platform/node/descriptors.js';
import { type BlockRange, type Blocks, blockLost } from '../../storage/blocks.js';
import { storeFailure } from '../../storage/store-failure.js';

/**
 * The blocks of one task: its input, spills and output. Past `room` they go to a file that has no name, so that
 * nothing is left behind however the process ends.
 */
export class Spool implements Blocks {
  spillBytes = 0;
  /** Bytes, or a place in the file. */
  private readonly blocks: (Uint8Array | { readonly at: number; readonly length: number } | undefined)[] = [];
  private fd: number | undefined;

  constructor(private room: number) {}

  /** Takes `bytes` over. */
  add(bytes: Uint8Array): number {
    if (bytes.length > this.room) return this.blocks.push({ at: this.append(bytes), length: bytes.length }) - 1;
    this.room -= bytes.length;
    return this.blocks.push(bytes) - 1;
  }

  /** The caller must not change the result. */
  get(block: number, start = 0, end?: number): Uint8Array {
    const kept = this.blocks[block];
    if (!kept) throw blockLost(block, 'missing');
    if (kept instanceof Uint8Array) return kept.subarray(start, end);
    const bytes = uninitialisedBytes((end ?? kept.length) - start);
    for (let filled = 0; filled < bytes.length; ) {
      const count = readSync(this.fd as number, bytes, filled, bytes.length - filled, kept.at + start + filled);
      if (count === 0) throw blockLost(block, 'damaged');
      filled += count;
    }
    return bytes;
  }

  readonly put: Blocks['put'] = async (size, _placement, fill) => {
    const bytes = uninitialisedBytes(size);
    fill(bytes);
    return this.add(bytes);
  };

  readonly read = async (ranges: readonly BlockRange[]): Promise<Uint8Array[]> =>
    ranges.map(({ block, start, end }) => this.get(block, start, end));

  readonly drop = async (blocks: readonly number[]): Promise<void> => {
    for (const block of blocks) {
      const kept = this.blocks[block];
      if (kept instanceof Uint8Array) this.room += kept.length;
      this.blocks[block] = undefined;
    }
  };

  close(): void {
    this.blocks.length = 0;
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  private append(bytes: Uint8Array): number {
    const directories = process.env.SPARK_LOCAL_DIRS?.split(',').filter(Boolean) ?? [];
    const directory = directories[process.pid % directories.length] ?? tmpdir();
    const at = this.spillBytes;
    try {
      if (this.fd === undefined) {
        const path = join(directory, `millrace-${randomUUID()}`);
        this.fd = openSync(path, 'wx+', 0o600);
        unlinkSync(path);
      }
      for (let done = 0; done < bytes.length; ) done += writeSync(this.fd, bytes, done, bytes.length - done, at + done);
    } catch (error) {
      throw storeFailure(directory, error);
    }
    this.spillBytes += bytes.length;
    return at;
  }
}
