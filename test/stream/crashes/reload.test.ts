import { expect, test } from 'vitest';
import { openPage } from '../../files/page.js';
import { bundle } from '../../platform/bundle.js';

const SCRIPT = bundle(
  `import { createContext } from 'millrace';
  import { outputOf, startQuery } from '../test/stream/crashes/query.mjs';
  const ctx = createContext({ workers: 2, warnings: 'silent' });
  globalThis.start = (name, batches, waits) => startQuery(ctx, { checkpoint: name, target: name, format: 'object', batches, waits });
  globalThis.output = (name) => outputOf(ctx.objectFile(name));
  /** Resolves once the page is about to make that many more writes to IndexedDB. */
  globalThis.writes = (count) => new Promise((resolve) => {
    const { put } = IDBObjectStore.prototype;
    IDBObjectStore.prototype.put = function (...args) {
      if (--count === 0) resolve();
      return put.apply(this, args);
    };
  });`,
  'browser',
);

test('a page that is reloaded again and again saves every row once, and a second tab is refused', async () => {
  const page = await openPage((_, response) => response.end());
  await page.addScriptTag({ content: SCRIPT });
  const BATCHES = 3;
  const lives = [1, 5, 7, 9, 12, 16];
  for (const [life, count] of lives.entries()) {
    const reloaded = page.waitForEvent('load');
    await page.evaluate(
      `writes(${count}).then(() => location.reload()); void start('mortal', ${BATCHES * (life + 1)}, true);`,
    );
    await reloaded;
    await page.addScriptTag({ content: SCRIPT });
  }
  const batches = BATCHES * (lives.length + 1);
  expect(await page.evaluate(`output('mortal')`)).not.toEqual([]);
  await page.evaluate(`Promise.all(['mortal', 'calm'].map((name) => start(name, ${batches}).done))`);
  expect(await page.evaluate(`output('mortal')`)).toEqual(await page.evaluate(`output('calm')`));

  await page.evaluate(
    `writes(1).then(() => { globalThis.isWriting = true; }); void start('mortal', ${batches}, true);`,
  );
  await page.waitForFunction('globalThis.isWriting');
  const [tab] = await Promise.all([page.waitForEvent('popup'), page.evaluate(`void open('/', '_blank', 'noopener')`)]);
  await tab.addScriptTag({ content: SCRIPT });
  expect(await tab.evaluate(`start('mortal', ${batches}).done.catch((error) => error.code)`)).toBe('CHECKPOINT_IN_USE');
});
