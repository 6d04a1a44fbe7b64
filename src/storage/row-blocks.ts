import { viewOf } from '../codec/bytes.js';
import { checksum } from '../codec/checksum.js';
import type { Blocks, Placement, RowBlock } from './blocks.js';

/** The bytes of a row group start with the length of their head, which says where the columns are. */
export function headLength(bytes: Uint8Array): number {
  return viewOf(bytes).getUint32(0, true);
}

/** For the bytes of a row group, which are kept as `block`. */
export function rowBlockOf(block: number, bytes: Uint8Array): RowBlock {
  const head = headLength(bytes);
  return { block, size: bytes.length, head, checksum: checksum(bytes, 0, head) };
}

/** Keeps the bytes of a row group as one block. Undefined if there is no room. */
export async function putRowBlock(
  blocks: Pick<Blocks, 'put'>,
  bytes: Uint8Array,
  placement: Placement,
): Promise<RowBlock | undefined> {
  const block = await blocks.put(bytes.length, placement, (target) => target.set(bytes));
  return block === undefined ? undefined : rowBlockOf(block, bytes);
}
