import { keys } from 'idb-keyval';
import { MillraceError } from '../../errors.js';
import type { StoreAddress, Stores, TempStore } from '../../storage/block-store.js';
import { storeFailure } from '../../storage/store-failure.js';
import { connect, deleteDatabase } from './database.js';
import { INDEXEDDB } from './indexeddb-store.js';
import { openStore } from './open-store.js';
import { OPFS, removeEntry } from './opfs-store.js';
import { claimName, ifAbandoned } from './tab-claim.js';

const PREFIX = 'millrace-temp-';

/** A place in the browser that holds whole stores by name. */
interface Area {
  readonly title: string;
  isAvailable(): boolean;
  names(): Promise<string[]>;
  make(name: string): Promise<unknown>;
  remove(name: string): Promise<void>;
}

const areas: Record<'opfs' | 'indexeddb', Area> = {
  opfs: {
    title: OPFS,
    // The driver writes too, and some versions of Safari let only workers do that.
    isAvailable: () =>
      typeof FileSystemFileHandle === 'function' &&
      'createWritable' in FileSystemFileHandle.prototype &&
      typeof navigator.storage?.getDirectory === 'function',
    async names() {
      const names: string[] = [];
      for await (const name of (await navigator.storage.getDirectory()).keys()) names.push(name);
      return names;
    },
    make: async (name) => (await navigator.storage.getDirectory()).getDirectoryHandle(name, { create: true }),
    remove: async (name) => removeEntry(await navigator.storage.getDirectory(), name),
  },
  indexeddb: {
    title: INDEXEDDB,
    isAvailable: () => typeof indexedDB === 'object',
    names: async () => (await indexedDB.databases()).map(({ name }) => name ?? ''),
    make(name) {
      const database = connect(name, true);
      return keys(database.use).finally(database.close);
    },
    remove: deleteDatabase,
  },
};

export const stores: Stores = {
  async create(kind) {
    if (kind === 'fs') {
      throw new MillraceError('UNSUPPORTED', "storage: 'fs' needs Node. Use 'opfs', 'indexeddb' or 'memory'.");
    }
    await Promise.allSettled(Object.values(areas).map(sweep));
    // Private windows may offer OPFS and then refuse to open it.
    return kind === 'auto' ? create('opfs').catch(() => create('indexeddb')) : create(kind);
  },
  open: openStore,
};

async function sweep(area: Area): Promise<void> {
  const names = (await area.names()).filter((name) => name.startsWith(PREFIX));
  await Promise.allSettled(names.map((name) => ifAbandoned(name, () => area.remove(name))));
}

async function create(kind: keyof typeof areas): Promise<TempStore> {
  const area = areas[kind];
  if (!area.isAvailable()) {
    const remedy = "Choose another `storage`, such as 'memory'.";
    throw new MillraceError('UNSUPPORTED', `This page cannot use ${area.title}. ${remedy}`);
  }
  const fail = (error: unknown): never => {
    throw storeFailure(area.title, error);
  };
  // Claimed before it exists, so that no other tab ever sees it without an owner.
  const { name, release } = await claimName(PREFIX).catch(fail);
  try {
    await area.make(name);
    const address: StoreAddress = { kind, name };
    const store = await openStore(address);
    const close = async () => {
      await store.close?.();
      await area.remove(name).catch(fail).finally(release);
    };
    return { address, store: { ...store, close } };
  } catch (error) {
    release();
    return fail(error);
  }
}
