/**
 * Where blocks go when they do not fit in memory. Keys are opaque, made of letters, digits, `-` and `_`.
 * A key is written once, and Millrace checks what it reads back, so a store need not detect damage.
 */
export interface BlockStore {
  /** Keeps `bytes`. A store of your own may hold on to the array; the built-in ones let their caller reuse it. */
  put(key: string, bytes: Uint8Array): Promise<void>;
  /** Gives bytes `start` up to `end` of a block, fewer if it is shorter, or undefined if it is missing. */
  get(key: string, start: number, end: number): Promise<Uint8Array | undefined>;
  /** Removes a block. A missing one is no error. */
  delete(key: string): Promise<void>;
  /** Called once, when the context closes, after its blocks were deleted. */
  close?(): Promise<void>;
}

/** Says where a built-in store is, as plain data, so that every worker can open it for itself. */
export interface StoreAddress {
  readonly kind: 'fs' | 'opfs' | 'indexeddb';
  /** For 'fs', a directory. That of a checkpoint may be an `s3://` URL. */
  readonly name: string;
  /** Set for a checkpoint's, which other users and machines may have to read. */
  readonly lasting?: boolean;
}

/** A context's private temporary store. Closing `store` removes all of it. */
export interface TempStore {
  readonly address: StoreAddress;
  readonly store: BlockStore;
  /** Called before a write. Makes the store again, empty, if something else has removed it. */
  restore?(): void;
}

/** The built-in stores of one platform. */
export interface Stores {
  /** Driver side: claims a new store, and sweeps those whose process or tab is gone. */
  create(kind: StoreAddress['kind'] | 'auto', tempDir?: string): Promise<TempStore>;
  /** Worker side: opens a store that the driver created. Closing it removes nothing. */
  open(address: StoreAddress): Promise<BlockStore>;
}
