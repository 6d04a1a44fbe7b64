import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import type { Page } from 'playwright';
import { build, type PreviewServer, preview } from 'vite';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ROOT, suiteDirectory, writeFiles } from '../support/processes.js';
import { eventually, overflowOnPhone, suitePages } from './pages.js';

const openPage = suitePages();
const files = suiteDirectory();
const config = {
  configFile: join(ROOT, 'web-demo/vite.config.mjs'),
  logLevel: 'error',
  build: { outDir: suiteDirectory(), emptyOutDir: true },
} as const;
let server: PreviewServer;
let page: Page;

beforeAll(async () => {
  await build(config);
  // Under a path, as on many static hosts.
  server = await preview({ ...config, base: '/some/path/', preview: { port: 0 } });
  page = await openPage(server.resolvedUrls?.local[0] as string);
});
afterAll(() => server.close());

const button = (name: string) => page.getByRole('button', { name });
const status = () => page.locator('.status').innerText();
const alert = () => page.getByRole('alert').innerText();
const settled = () => page.locator('.result[aria-busy=false]').waitFor();

async function table(): Promise<string[][]> {
  await settled();
  expect(await page.getByRole('alert').allInnerTexts()).toEqual([]);
  const rows = page.getByRole('region', { name: 'Result table' }).locator('tr');
  return rows.evaluateAll((all) => all.map((row) => [...row.children].map((cell) => cell.textContent ?? '')));
}

async function choose(choices: Record<string, string>): Promise<void> {
  for (const [label, value] of Object.entries(choices)) {
    await page.getByRole('combobox', { name: label, exact: true }).selectOption(value);
    await settled();
  }
}

async function open(name: string, content: string | Buffer): Promise<void> {
  await page.locator('[type=file]').setInputFiles({ name, mimeType: '', buffer: Buffer.from(content) });
  await settled();
}

async function runCode(code: string): Promise<void> {
  await page.getByLabel('Pipeline code').press('ControlOrMeta+a');
  await page.keyboard.insertText(code);
  await page.keyboard.press('Control+Enter');
}

async function download(): Promise<string[][]> {
  const [file] = await Promise.all([page.waitForEvent('download'), button('Download CSV').click()]);
  return parse(readFileSync(await file.path()), { bom: true });
}

const advice = () => page.evaluate(() => document.querySelector('millrace-dashboard')?.context?.advice());

test('it starts on three million flights, and the second query reads the cache', async () => {
  expect((await table())[0]).toEqual(['date (day)', 'mean delay']);
  expect(await status()).not.toContain('cache');
  expect(await page.locator('.file').innerText()).toContain('3,000,000 rows');
  expect(await advice()).toEqual([]);
  const inked = await page.locator('canvas').evaluate((canvas: HTMLCanvasElement) => {
    const pixels = canvas.getContext('2d')?.getImageData(0, 0, canvas.width, canvas.height).data ?? [];
    return pixels.filter((blue, at) => at % 4 === 2 && blue > pixels[at - 2] + 100).length;
  });
  expect(inked).toBeGreaterThan(500);

  await choose({ 'Group by': 'origin', Aggregate: 'sum' });
  await button('Run query').click();
  const [, ...origins] = await table();
  expect(origins).toHaveLength(229);
  expect(origins.reduce((total, [, delay]) => total + Number(delay.replaceAll(',', '')), 0)).toBe(20_003_603);
  expect(await status()).toContain('Read 3,000,000 rows from the cache.');
  await page.getByText('from cache', { exact: true }).waitFor();
  expect(await advice()).toEqual([]);
});

test.each(['birdstrikes.csv', 'penguins.json', 'manual.txt'])('the sample %s raises no advice', async (name) => {
  await choose({ Sample: name });
  expect((await table()).length).toBeGreaterThan(3);
  expect(await advice()).toEqual([]);
});

test('it counts the words of a dropped text file', async () => {
  const dataTransfer = await page.evaluateHandle(() => {
    const transfer = new DataTransfer();
    transfer.items.add(new File(['The mill, the race.\r\nTHE café’s mill'], 'notes'));
    return transfer;
  });
  await page.dispatchEvent('h1', 'drop', { dataTransfer });
  const [, ...words] = await table();
  expect(words.slice(0, 2)).toEqual([
    ['the', '3'],
    ['mill', '2'],
  ]);
  expect(words.flat()).toContain('café’s');
});

test('a filter works by keyboard, and cells stay text in the table and the download', async () => {
  await open('sales.csv', '=city;qty\n=1+1;-2\n<b>x</b>;5\n=1+1;-4\nOslo;90\n');
  await choose({ Aggregate: 'sum' });
  await button('Add a filter').press('Enter');
  for (const key of ['Tab', '<', 'Tab', 'Tab', 'x', 'Enter']) await page.keyboard.press(key);
  expect(await alert()).toContain('The filter on qty needs a number');
  for (const key of ['Backspace', '9', 'Enter']) await page.keyboard.press(key);
  expect(await table()).toEqual([
    ['=city', 'sum qty'],
    ['<b>x</b>', '5'],
    ['=1+1', '-6'],
  ]);
  expect(await download()).toEqual([
    ["'=city", 'sum qty'],
    ['<b>x</b>', '5'],
    ["'=1+1", '-6'],
  ]);
  await eventually(status).toContain('2 cells');
});

test('edited code runs, names the line that fails, and downloads more than the table shows', async () => {
  await runCode('return data\n  .map((row) => row.missing.x);');
  expect(await alert()).toMatch(/at line 2\s+Cannot read properties of undefined/);
  await runCode('const a = 1;\n\nreturn a +;');
  expect(await alert()).toMatch(/at line 3\s+Unexpected token/);
  await runCode('const least = 5;\nreturn data.filter((row) => row.qty > least);');
  expect(await alert()).toContain('capture(() => [least]');
  await runCode('return ctx.range(2500).map((n) => ({ n, twice: 2 * n }));');
  expect(await table()).toHaveLength(1001);
  expect((await download()).at(-1)).toEqual(['2499', '4998']);
  await button('Back to the form').click();
  expect(await page.getByLabel('Pipeline code').innerText()).toContain('row.qty < 9');
});

test.each([
  ['with the signal', 'return data.map(() => { for (;;); });'],
  ['without it', 'return data.map(() => { for (;;); }).count();'],
])('an endless query is cancelled %s, and the next one runs', async (_, code) => {
  await runCode(code);
  await page.locator('.bar.running').first().waitFor();
  await page.getByRole('progressbar').waitFor();
  await page.keyboard.press('Escape');
  expect(await status()).toBe('Cancelled.');
  await eventually(() => page.locator('.bar.running').count()).toBe(0);
  await runCode('return data.count();');
  expect(await table()).toEqual([['value'], ['4']]);
});

test('a file that cannot be read says why, and the reading options settle it', async () => {
  await open('book.xlsx', 'PK');
  expect(await alert()).toContain('book.xlsx is not a CSV');
  await open('empty.csv', '');
  expect(await alert()).toContain('empty.csv has no rows');
  await open('old.csv', Buffer.from('city,n\nOrléans,1\nOrléans,2\nOslo,3,4,5\n', 'latin1'));
  expect(await alert()).toContain('encoding');
  await choose({ Encoding: 'windows-1252' });
  expect(await alert()).toMatch(/line 4/);
  await page.getByLabel('Skip bad rows').check();
  expect((await table())[1]).toEqual(['Orléans', '2']);
  expect(await status()).toContain('Skipped 1 bad row');
});

test('a large CSV takes its types from its start, and a later misfit is named', async () => {
  const row = `a,2,${'x'.repeat(995)}\n`;
  const path = join(writeFiles(files, { 'large.csv': `k,n,pad\n${row.repeat(34_000)}a,many,x\n` }), 'large.csv');
  await page.locator('[type=file]').setInputFiles(path);
  expect(await alert()).toMatch(/line 34,?002.*many/s);
  await page.getByLabel('Other options').fill('{"infer": true}');
  await page.keyboard.press('Enter');
  await choose({ 'Group by': 'k' });
  await button('Run query').click();
  expect((await table())[1]).toEqual(['a', '34,001']);
});

test.each(['indexeddb', 'opfs'])('the engine settings apply, with the cache in %s', async (store) => {
  await open('rows.json', '{"results": [{"a": {"b": "x"}}, {"a": {"b": "y"}}, {"a": {"b": "x"}}]}');
  await choose({ Workers: '1', Memory: '64MB', Store: store, 'Persistence level': 'DISK_ONLY' });
  expect((await table())[1]).toEqual(['x', '2']);
  await eventually(() => page.locator('.dashboard .dashboard').innerText()).toMatch(
    /on 1 worker.*of 64 MB.*DISK_ONLY.*0 B in memory, [1-9]\d* B in the store/s,
  );
  const databases = async () =>
    (await page.evaluate(() => indexedDB.databases())).filter(({ name }) => name?.startsWith('millrace-temp-'));
  await eventually(databases).toHaveLength(store === 'indexeddb' ? 1 : 0);
});

test('not even edited code can send data to another origin', async () => {
  let requests = 0;
  const other = createServer((_, response) => response.end(String(++requests)));
  await new Promise<void>((resolve) => other.listen(0, '127.0.0.1', resolve));
  const send = `fetch('http://127.0.0.1:${(other.address() as AddressInfo).port}', { mode: 'no-cors' })`;
  for (const code of [`return ${send};`, `return data.map(() => ${send}.then(() => 1));`]) {
    await runCode(code);
    expect(await alert()).toContain('Failed to fetch');
  }
  other.close();
  expect(requests).toBe(0);
});

test('it follows the colour scheme, and fits a phone', async () => {
  const panel = page.locator('.totals .panel').first();
  const background = () => panel.evaluate((element) => getComputedStyle(element).backgroundColor);
  expect(await background()).toBe('rgb(255, 255, 255)');
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await background()).toBe('rgb(25, 29, 37)');
  await eventually(() => overflowOnPhone(page)).toBe(0);
});
