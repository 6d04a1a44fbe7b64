import { checksum } from '../codec/checksum.js';
import { compress, decompress } from '../codec/compress.js';
import { type Blocks, blockLost, type Placement, type RowBlock } from './blocks.js';

/** Keeps encoded rows as one checksummed block. Undefined if there is no room. */
export async function putRowBlock(
  blocks: Pick<Blocks, 'put'>,
  rows: Uint8Array,
  placement: Placement,
  compressed: boolean,
): Promise<RowBlock | undefined> {
  const bytes = compressed ? compress(rows) : rows;
  const block = await blocks.put(bytes.length, placement, (target) => target.set(bytes));
  if (block === undefined) return undefined;
  return { block, size: bytes.length, checksum: checksum(bytes, 0, bytes.length), compressed };
}

export async function readRowBlock(blocks: Blocks, stored: RowBlock): Promise<Uint8Array> {
  const [bytes] = await blocks.read([{ block: stored.block, start: 0, end: stored.size }]);
  if (checksum(bytes, 0, bytes.length) !== stored.checksum) throw blockLost(stored.block, 'damaged');
  return stored.compressed ? decompress(bytes) : bytes;
}
