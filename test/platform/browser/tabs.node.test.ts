// What takes several tabs, a reload, a quota or a second origin, and so cannot run inside one page.
import { type Browser, chromium, type Page } from 'playwright';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { findChromium } from '../../../scripts/chromium.mjs';
import { sendFile, serve } from '../../formats/http-server.js';
import { pattern } from '../../storage/store-contract.js';
import { bundle } from '../bundle.js';

const script = bundle(
  `import { stores } from './platform/browser/stores.js';
  import { files } from './platform/browser/files.js';
  import { outputs } from './platform/browser/outputs.js';
  const stored = async () => [
    ...(await Array.fromAsync((await navigator.storage.getDirectory()).keys())),
    ...(await indexedDB.databases()).map(({ name }) => name),
  ].filter((name) => name.startsWith('millrace-temp'));
  const savedKeys = () => new Promise((resolve) => {
    indexedDB.open('millrace-files').onsuccess = ({ target: { result: db } }) => {
      db.transaction('entries').objectStore('entries').getAllKeys().onsuccess = ({ target }) => resolve(target.result.map(([kind]) => kind));
    };
  });
  const stage = async (target, text) => {
    const staging = await outputs.stage({ target, format: 'object', mode: 'overwrite' });
    for (const id of ['lost', 'won']) {
      const file = await outputs.open(staging.address, id);
      await file.write(new TextEncoder().encode(text + id));
      await file.close();
    }
    return () => staging.publish([{ id: 'won', name: 'part-00000' }]).then(staging.discard);
  };
  Object.assign(globalThis, { stores, files, outputs, stored, savedKeys, stage });`,
  'browser',
);

let browser: Browser;
beforeAll(async () => {
  browser = await chromium.launch({ executablePath: findChromium() });
});
afterAll(() => browser.close());

/** Gives a way to open tabs of one new site. */
async function site(prelude = ''): Promise<() => Promise<Page>> {
  const origin = await serve((req, res) => {
    if (req.url === '/script.js') res.setHeader('content-type', 'text/javascript').end(prelude + script);
    else res.setHeader('content-type', 'text/html').end('<meta charset="utf-8"><script src="/script.js"></script>');
  });
  const context = await browser.newContext();
  onTestFinished(() => context.close());
  return async () => {
    const page = await context.newPage();
    await page.goto(origin);
    return page;
  };
}

const run = (page: Page, body: string) => page.evaluate(`(async () => { ${body} })()`);

describe.each([
  ['opfs', 'auto', ''],
  ['indexeddb', 'indexeddb', ''],
  ['indexeddb', 'auto', 'delete Navigator.prototype.locks; delete globalThis.FileSystemFileHandle;'],
])('%s from %s %s', (kind, asked, prelude) => {
  const create = `globalThis.temp = await stores.create('${asked}');`;

  test('is swept after a closed tab and never while its tab is open', async () => {
    const tab = await site(prelude);
    const [first, second] = [await tab(), await tab()];
    const fill = `${create} await temp.store.put('a', Uint8Array.of(7)); return temp.address.kind;`;
    expect(await run(first, fill)).toBe(kind);
    const cycle = `${create} await temp.store.close(); return stored();`;
    expect(await run(second, cycle)).toHaveLength(1);
    expect(await run(second, cycle)).toHaveLength(1);
    expect(await run(first, `return [...await temp.store.get('a', 0, 1)];`)).toEqual([7]);
    await first.close();
    await expect.poll(() => run(second, cycle)).toEqual([]);
  });

  test.skipIf(prelude)('shares blocks with a worker, and is removed after that is killed in a write', async () => {
    const page = await (await site())();
    const worker = `importScripts(location.origin + '/script.js');
      onmessage = async ({ data }) => {
        const store = await stores.open(data);
        const shared = new Uint8Array(new WebAssembly.Memory({ initial: 64, maximum: 64, shared: true }).buffer);
        shared.set(await store.get('in', 1, 3));
        await store.put('out', shared);
        postMessage('ready');
        for (let i = 0; ; i++) await store.put('more-' + i, shared);
      };`;
    const body = `${create}
      await temp.store.put('in', Uint8Array.of(1, 2, 3));
      const worker = new Worker(URL.createObjectURL(new Blob([${JSON.stringify(worker)}])));
      worker.postMessage(temp.address);
      await new Promise((resolve) => { worker.onmessage = resolve; });
      const bytes = [...await temp.store.get('out', 0, 3)];
      worker.terminate();
      await temp.store.close();
      return [bytes, await stored()];`;
    expect(await run(page, body)).toEqual([[2, 3, 0], []]);
  });

  // The second form is what Chromium does now and then by itself, when a large write loses a race with its refusal.
  const brokenPipe = `FileSystemWritableFileStream.prototype.write = async function (bytes) {
    const writer = this.getWriter();
    await writer.write(bytes).catch(() => Promise.reject(new DOMException('', 'AbortError'))).finally(() => writer.releaseLock());
  };`;
  test.skipIf(prelude).each(['', brokenPipe])('reports a full quota and stays usable (%#)', async (patch) => {
    const page = await (await site())();
    const devtools = await page.context().newCDPSession(page);
    await devtools.send('Storage.overrideQuotaForOrigin', { origin: new URL(page.url()).origin, quotaSize: 10e6 });
    const body = `${patch} ${create}
      const code = await temp.store.put('big', new Uint8Array(16e6)).catch((error) => error.code);
      await temp.store.put('small', Uint8Array.of(7));
      return [code, await temp.store.get('big', 0, 1), ...await temp.store.get('small', 0, 1)];`;
    expect(await run(page, body)).toEqual(['STORAGE_FULL', undefined, 7]);
  });
});

test('a saved file survives a reload, and an unfinished save is swept', async () => {
  const page = await (await site())();
  await run(page, `await (await stage('kept', 'old '))(); await stage('kept', 'unfinished ');`);
  await page.reload();
  const text = `return (await outputs.catalog.find('kept'))[0].location.blob.text();`;
  expect(await run(page, text)).toBe('old won');
  expect(await run(page, `await (await stage('kept', 'new '))(); ${text}`)).toBe('new won');
  expect(await run(page, 'return savedKeys();')).toEqual(['name', 'piece']);
  expect(await run(page, 'return outputs.catalog.list();')).toEqual([
    { name: 'kept', bytes: 7, savedAt: expect.any(Date) },
  ]);
  const remove = `return [await outputs.catalog.delete('kept'), await savedKeys()];`;
  expect(await run(page, remove)).toEqual([true, []]);
  expect(await run(page, remove)).toEqual([false, []]);
});

test('reads ranges from another origin that does not expose Content-Range', async () => {
  const content = pattern(5000);
  const other = await serve((req, res) => sendFile(req, res.setHeader('access-control-allow-origin', '*'), content));
  const body = `const [file] = await files.list('${other}', {});
    return [file.size, file.seekable, ...await (await files.open(file)).read(4000, 4002)];`;
  expect(await run(await (await site())(), body)).toEqual([5000, true, content[4000], content[4001]]);
});
