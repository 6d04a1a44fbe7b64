import type { Delivery, Overseer } from '../../scheduler/job.js';
import type { Segment } from '../../state/manifest.js';
import type { BlockManager } from '../../storage/block-manager.js';

/** A block of state is read a little at a time, so it is the first to leave memory. */
const IDLE = { users: 0 };

/** Those of dead letters and rate limits count upwards. */
let nextId = -1;

/** Takes over the blocks that a step's tasks write, which would otherwise go when their attempts end. */
export class BlockKeeper implements Overseer {
  readonly id = nextId--;
  private readonly held = new Set<number>();
  private blocks: BlockManager | undefined;

  hear(block: unknown, { job }: Delivery): void {
    this.blocks = job.takeBlock(block as number);
    this.blocks.assign(block as number, IDLE);
    this.held.add(block as number);
  }

  /** Drops all the others, those of failed attempts too. */
  keepOnly(segments: readonly Segment[]): void {
    const live = new Set(segments.map(({ place }) => ('block' in place ? place.block : -1)));
    for (const block of this.held) {
      if (live.has(block)) continue;
      this.held.delete(block);
      this.blocks?.drop(block);
    }
  }
}
