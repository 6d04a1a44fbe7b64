import type { Parcel } from '../calls/policy.js';
import { decodeRows, encodeRows } from '../codec/rows.js';
import { keepBytes, readBytes } from '../scheduler/driver-blocks.js';
import type { Job } from '../scheduler/job.js';
import { openStore } from '../scheduler/local-backend.js';
import type { FeedCursor } from '../scheduler/step.js';
import { BlockManager } from '../storage/block-manager.js';
import { MB } from '../storage/byte-size.js';
import { MemoryBudget } from '../storage/memory-budget.js';
import type { Engine } from './engine.js';

/** What a driver that keeps no other blocks, as Spark's, holds of letters before they go to its store. */
const OWN_MEMORY = 32 * MB;
/** Its blocks are the first to leave memory. */
const IDLE = { users: 0 };

export interface Shelved {
  readonly blocks: BlockManager;
  readonly block: Promise<number>;
  readonly size: number;
  /** Of the letters in it that count, and their indices unless all do. */
  readonly hashes: Float64Array;
  readonly indices: Uint32Array | undefined;
}

const ownBlocks = new WeakMap<Engine, BlockManager>();
const unreachable = new FinalizationRegistry<Set<Shelved>>((held) => held.forEach(release));

/** Holds parcels of dead letters as blocks, which spill as a shuffle's do. They go once nothing can reach the shelf. */
export class LetterShelf {
  private readonly held = new Set<Shelved>();

  constructor(private readonly engine: Engine) {
    unreachable.register(this, this.held);
  }

  /** Only the letters at `indices` count. */
  put({ content, size, hashes }: Parcel, indices: readonly number[], job: Job): Shelved {
    const blocks = typeof content === 'number' ? job.takeBlock(content) : this.ownBlocks();
    const block = typeof content === 'number' ? Promise.resolve(content) : keepBytes(blocks, content);
    // A failure is for whoever reads it.
    block.then((id) => blocks.assign(id, IDLE)).catch(() => {});
    const counted =
      indices.length === hashes.length
        ? { hashes, indices: undefined }
        : { hashes: Float64Array.from(indices, (index) => hashes[index]), indices: Uint32Array.from(indices) };
    const shelved = { blocks, block, size, ...counted };
    this.held.add(shelved);
    return shelved;
  }

  drop(shelved: Shelved): void {
    this.held.delete(shelved);
    release(shelved);
  }

  open(parcels: readonly Shelved[]): FeedCursor {
    let at = 0;
    return {
      next: async () => {
        const parcel = parcels[at++];
        const bytes = this.held.has(parcel) ? await this.read(parcel) : undefined;
        return { bytes, done: at >= parcels.length };
      },
      async close() {},
    };
  }

  private async read({ blocks, block, size, indices }: Shelved): Promise<Uint8Array> {
    const { classes } = this.engine.settings;
    const all = await readBytes(blocks, await block, size, this.engine.platform);
    if (!indices) return all;
    const letters = decodeRows(all, classes);
    return encodeRows(
      Array.from(indices, (index) => letters[index]),
      classes,
    );
  }

  private ownBlocks(): BlockManager {
    const { engine } = this;
    if (!ownBlocks.has(engine)) {
      const blocks = new BlockManager(new MemoryBudget(2 * OWN_MEMORY, 0), () => openStore(engine));
      ownBlocks.set(engine, blocks);
      engine.closers.push(() => blocks.close());
    }
    return ownBlocks.get(engine) as BlockManager;
  }
}

function release({ blocks, block }: Shelved): void {
  block.then((id) => blocks.drop(id)).catch(() => {});
}
