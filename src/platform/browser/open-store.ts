import type { BlockStore, StoreAddress } from '../../storage/block-store.js';
import { openIndexedDbStore } from './indexeddb-store.js';
import { openOpfsStore } from './opfs-store.js';

export async function openStore({ kind, name }: StoreAddress): Promise<BlockStore> {
  return kind === 'opfs' ? openOpfsStore(name) : openIndexedDbStore(name);
}
