/** A name that is in use until it is released or its tab is gone. */
export interface Claim {
  readonly name: string;
  release(): void;
}

/**
 * Makes a unique name that starts with `prefix`, and holds a Web Lock on it. The browser releases that when the tab
 * closes or crashes, and not when it is merely frozen. Pages served over plain HTTP have no locks.
 */
export async function claimName(prefix: string): Promise<Claim> {
  const id = Array.from(crypto.getRandomValues(new Uint32Array(4)), (word) => word.toString(36)).join('');
  const name = `${prefix}${id}`;
  return new Promise((resolve, reject) => {
    const hold = () => new Promise<void>((release) => resolve({ name, release }));
    if (navigator.locks) navigator.locks.request(name, hold).catch(reject);
    else holdConnection(name).then(resolve, reject);
  });
}

/** Calls `remove` if nobody holds the claim on `name`. */
export async function ifAbandoned(name: string, remove: () => Promise<void>): Promise<void> {
  if (navigator.locks) {
    await navigator.locks.request(name, { ifAvailable: true }, (lock) => (lock ? remove() : undefined));
    return;
  }
  // This request waits for as long as the owner lives, so it is left to finish by itself.
  indexedDB.deleteDatabase(claimDatabase(name)).onsuccess = () => remove().catch(() => {});
}

/** In place of a lock: a connection to an empty database, which cannot be deleted while that is open. */
function holdConnection(name: string): Promise<Claim> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open(claimDatabase(name));
    const release = () => {
      request.result.close();
      indexedDB.deleteDatabase(claimDatabase(name));
    };
    request.onsuccess = () => resolve({ name, release });
    request.onerror = () => reject(request.error);
  });
}

function claimDatabase(name: string): string {
  return `claim-${name}`;
}
