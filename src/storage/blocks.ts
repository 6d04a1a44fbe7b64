import { MillraceError } from '../errors.js';

/**
 * Where a new block may go. `execution` is shuffle and spill data, kept in memory while there is room.
 * The others are cached data, named for what the storage level allows.
 */
export type Placement = 'execution' | 'memory' | 'memoryOrStore' | 'store';

export interface BlockRange {
  readonly block: number;
  readonly start: number;
  readonly end: number;
}

/** A task's access to blocks, wherever they are kept. */
export interface Blocks {
  /** Has `fill` write a new block, and gives its id. Undefined only if `memory` was asked for and there is no room. */
  put(size: number, placement: Placement, fill: (target: Uint8Array) => void): Promise<number | undefined>;
  /** Fails with BLOCK_LOST if one is missing. */
  read(ranges: readonly BlockRange[]): Promise<Uint8Array[]>;
  /** Says that all of what one `read` gave will not be looked at again. */
  release?(parts: readonly Uint8Array[]): void;
  drop(blocks: readonly number[]): Promise<void>;
}

/** One row group of a cache, as a block. */
export interface RowBlock {
  readonly block: number;
  readonly size: number;
  /** The length and checksum of its head, which has the checksums of the rest. */
  readonly head: number;
  readonly checksum: number;
  /** Set while it has never left memory, where nothing can damage it. */
  readonly sound?: boolean;
}

export function storeKey(block: number): string {
  return `block-${block}`;
}

export function blockLost(block: number, how: 'missing' | 'damaged'): MillraceError {
  return new MillraceError('BLOCK_LOST', `Temporary block ${block} is ${how}.`, { block });
}
