import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { expect, test } from 'vitest';
import { stores } from '../../../src/platform/node/stores.js';
import { expectBytes, pattern, storeContract } from '../../storage/store-contract.js';
import { bundle } from '../bundle.js';
import { scratch, startProcess } from './scratch.js';

storeContract('fs', async () => (await stores.create('fs')).store);

function owner(root: string, then: string) {
  const script = `import { stores } from './platform/node/stores.js';
    stores.create('auto', ${JSON.stringify(root)}).then(async ({ store }) => {
      await store.put('a', new Uint8Array(10));
      console.log('ready');
      ${then}
    });`;
  return startProcess(bundle(script, 'node'));
}

test('is private to its user, and gone after close', async () => {
  const root = join(scratch(), 'made/on/demand');
  const listeners = process.listenerCount('exit');
  const { address, store } = await stores.create('auto', root);
  await store.put('a', pattern(10));
  expect(statSync(address.name).mode & 0o777).toBe(0o700);
  expect(statSync(join(address.name, 'a')).mode & 0o777).toBe(0o600);
  const late = await stores.open(address);
  await store.close?.();
  await expect(late.put('b', pattern(10))).rejects.toMatchObject({ code: 'STORAGE_FAILED' });
  expect(readdirSync(root)).toEqual([]);
  expect(process.listenerCount('exit')).toBe(listeners);
});

test('shares blocks with a worker, and can be removed while that is writing', async () => {
  const root = scratch();
  const { address, store } = await stores.create('fs', root);
  await store.put('in', pattern(100_000));
  const script = `import { parentPort, workerData } from 'node:worker_threads';
    import { openStore } from './platform/node/open-store.js';
    openStore(workerData).then(async (store) => {
      const bytes = await store.get('in', 10, 90000);
      await store.put('out', bytes);
      parentPort.postMessage('ready');
      for (let i = 0; ; i++) await store.put('more-' + (i % 50), bytes).catch(() => {});
    });`;
  const worker = new Worker(bundle(script, 'node'), { eval: true, workerData: address });
  try {
    await once(worker, 'message');
    expectBytes(await store.get('out', 0, 100_000), pattern(100_000).subarray(10, 90_000));
    await store.close?.();
    expect(readdirSync(root)).toEqual([]);
  } finally {
    await worker.terminate();
  }
});

test.each(['', 'process.exit(3)'])('is removed at exit without close: %j', async (ending) => {
  const root = scratch();
  const { printed, ended } = owner(root, ending);
  await Promise.all([printed, ended]);
  expect(readdirSync(root)).toEqual([]);
});

test('sweeps after a killed process, and not a live one or a stranger', async () => {
  const root = scratch({ 'millrace-notes/a.txt': 'mine' });
  const { child, printed, ended } = owner(root, 'setInterval(() => {}, 1000)');
  await printed;
  await (await stores.create('fs', root)).store.close?.();
  expect(readdirSync(root)).toHaveLength(2);
  child.kill('SIGKILL');
  await ended;
  await (await stores.create('fs', root)).store.close?.();
  expect(readdirSync(root)).toEqual(['millrace-notes']);
});

test.runIf(process.platform === 'linux')('sees through a reused process id, and leaves other hosts alone', async () => {
  const root = scratch();
  const { address, store } = await stores.create('fs', root);
  const reused = address.name.replace(/-\d+-(\w{6})$/, '-1-$1');
  const elsewhere = reused.replace(/millrace-\w+/, 'millrace-otherhost');
  mkdirSync(reused);
  mkdirSync(elsewhere);
  await (await stores.create('fs', root)).store.close?.();
  expect([address.name, reused, elsewhere].map((path) => existsSync(path))).toEqual([true, false, true]);
  await store.close?.();
});

test.runIf(existsSync('/dev/full'))('reports a full disk, leaves no partial block and stays usable', async () => {
  const { address, store } = await stores.create('fs', scratch());
  symlinkSync('/dev/full', join(address.name, 'a'));
  await expect(store.put('a', pattern(10))).rejects.toMatchObject({ code: 'STORAGE_FULL' });
  expect(await store.get('a', 0, 10)).toBeUndefined();
  await store.put('b', pattern(10));
  await store.close?.();
});

test('refuses a browser store, and a tempDir that is a file', async () => {
  await expect(stores.create('opfs')).rejects.toMatchObject({ code: 'UNSUPPORTED' });
  await expect(stores.create('fs', join(scratch({ f: '' }), 'f'))).rejects.toMatchObject({ code: 'STORAGE_FAILED' });
});
