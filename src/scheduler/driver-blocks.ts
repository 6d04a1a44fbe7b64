// Blocks that the driver itself writes and reads.

import { type BlockManager, readStored } from '../storage/block-manager.js';
import type { Platform } from './platform.js';

export async function keepBytes(blocks: BlockManager, bytes: Uint8Array): Promise<number> {
  // A copy, since a dropped block's buffer is released, and this one may be part of a larger message.
  const own = new Uint8Array(bytes);
  const { block } = (await blocks.place(own.length, 'execution', new Set())) as { block: number };
  await blocks.keep(block, own);
  return block;
}

/** In a buffer of its own, which can be given away. */
export async function readBytes(
  blocks: BlockManager,
  block: number,
  size: number,
  platform: Pick<Platform, 'openStore'>,
): Promise<Uint8Array> {
  const range = { block, start: 0, end: size };
  const { bytes, elsewhere, address } = await blocks.gather([range]);
  const store = elsewhere[0] && address && (await platform.openStore(address));
  return store ? new Uint8Array(await readStored(store, range).finally(() => store.close?.())) : bytes;
}
