// What takes a reload or a file chooser, and so cannot run inside the test page.
import { expect, test } from 'vitest';
import { openPage } from './page.js';

test('in Chromium, object files outlast the page, and chosen files are read', async () => {
  const page = await openPage((_, response) => response.end('<html>The index page, as for any path.'));
  const run = (body: string) =>
    page.evaluate(
      `(async () => { ${body} })().catch((error) => (error.name === 'MillraceError' ? error.code : error.name))`,
    );
  const read = `return ctx.objectFile('squares').collect();`;
  await run(`await ctx.range(3).map((n) => [n, BigInt(n * n)]).saveAsObjectFile('squares');`);
  await page.reload();
  expect(await run(read)).toEqual([
    [0, 0n],
    [1, 1n],
    [2, 4n],
  ]);

  expect(await run(`await ctx.range(1).saveAsObjectFile('squares');`)).toBe('OUTPUT_EXISTS');
  await run(`await ctx.objectFile('squares').map(([n]) => n).saveAsObjectFile('squares', { overwrite: true });`);
  const failing = `ctx.range(9).map((n) => (n < 8 ? n : JSON.parse('{')))`;
  expect(await run(`await ${failing}.saveAsObjectFile('squares', { overwrite: true });`)).toBe('SyntaxError');
  const cancelled = `{ overwrite: true, signal: AbortSignal.timeout(100) }`;
  expect(await run(`await ctx.range(1e12).saveAsObjectFile('squares', ${cancelled});`)).toBe('TimeoutError');
  await page.reload();
  expect(await run(read)).toEqual([0, 1, 2]);
  expect(await run('return ctx.listObjectFiles();')).toEqual([
    { name: 'squares', bytes: expect.any(Number), savedAt: expect.any(Date) },
  ]);
  const remove = `return [await ctx.deleteObjectFile('squares'), await ctx.listObjectFiles()];`;
  expect([await run(remove), await run(remove), await run(read)]).toEqual([[true, []], [false, []], 'NO_INPUT']);
  expect(await run(`await ctx.range(1).saveAsCsv('name');`)).toBe('UNSUPPORTED');

  await run(`document.body.innerHTML = '<input type="file" multiple>';`);
  const chosen = (name: string, text: string) => ({ name, mimeType: 'text/csv', buffer: Buffer.from(text) });
  await page.setInputFiles('input', [chosen('a.csv', 'x,y\n1,2'), chosen('b.csv', 'y,x\n4,3')]);
  const copy = `const handle = await (await navigator.storage.getDirectory()).getFileHandle('all.csv', { create: true });
    await ctx.csv(document.querySelector('input').files).saveAsCsv(await handle.createWritable());
    return (await handle.getFile()).text();`;
  expect(await run(copy)).toBe('x,y\n1,2\n3,4\n');
});
