import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { MillraceError } from '../../errors.js';
import type { StoreAddress, Stores } from '../../storage/block-store.js';
import { storeFailure } from '../../storage/store-failure.js';
import { openStore } from './open-store.js';
import { claimDirectory } from './scratch-directory.js';

export const stores: Stores = {
  async create(kind, tempDir = tmpdir()) {
    if (kind !== 'auto' && kind !== 'fs') {
      throw new MillraceError('UNSUPPORTED', `storage: '${kind}' needs a browser. In Node, use 'fs' or 'memory'.`);
    }
    const fail = (error: unknown): never => {
      throw storeFailure(tempDir, error);
    };
    const directory = await claimDirectory(resolve(tempDir), 'millrace').catch(fail);
    const address: StoreAddress = { kind: 'fs', name: directory.path };
    const store = { ...(await openStore(address)), close: () => directory.remove().catch(fail) };
    const restore = (): void => {
      try {
        directory.restore();
      } catch (error) {
        fail(error);
      }
    };
    return { address, store, restore };
  },
  open: openStore,
};
