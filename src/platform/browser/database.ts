import { promisifyRequest, type UseStore } from 'idb-keyval';

const TABLE = 'entries';

/** A connection to a key-value database, for idb-keyval's functions. Its own `createStore` can never be closed. */
export interface Database {
  readonly use: UseStore;
  close(): Promise<void>;
}

/** Without `create`, a database that is gone stays gone: a late worker must not bring back a closed store. */
export function connect(name: string, create: boolean, durability?: IDBTransactionDurability): Database {
  let connection: Promise<IDBDatabase> | undefined;

  async function open(): Promise<IDBDatabase> {
    const request = indexedDB.open(name);
    request.onupgradeneeded = () => (create ? request.result.createObjectStore(TABLE) : request.transaction?.abort());
    const database = await promisifyRequest(request);
    // An open connection would block deletion.
    database.onversionchange = () => database.close();
    return database;
  }

  async function begin(mode: IDBTransactionMode): Promise<IDBTransaction> {
    for (let attempt = 1; ; attempt++) {
      connection ??= open();
      const used = connection;
      try {
        return (await used).transaction(TABLE, mode, { durability });
      } catch (error) {
        // Browsers drop connections, not always with an event.
        if (connection === used) connection = undefined;
        if (attempt === 2) throw error;
      }
    }
  }

  return {
    async use(mode, callback) {
      const transaction = await begin(mode);
      try {
        return await callback(transaction.objectStore(TABLE));
      } catch (error) {
        // idb-keyval rejects with null when a request fails, because the transaction gets its error a moment later.
        throw error ?? transaction.error;
      }
    },
    async close() {
      const used = connection;
      connection = undefined;
      (await used?.catch(() => undefined))?.close();
    },
  };
}

export async function deleteDatabase(name: string): Promise<void> {
  await promisifyRequest(indexedDB.deleteDatabase(name));
}
