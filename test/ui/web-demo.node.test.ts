import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { tableFromIPC } from 'apache-arrow';
import { parse } from 'csv-parse/sync';
import { parquetReadObjects } from 'hyparquet';
import type { Page } from 'playwright';
import { build, createServer as createDevServer, type PreviewServer, preview } from 'vite';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { histogramOf, settled } from '../../scripts/open-explorer.mjs';
import { requestAt } from '../../web-demo/src/live/requests.js';
import { grid, workbook } from '../formats/xlsx/workbooks.js';
import { linkedProject, ROOT, suiteDirectory } from '../support/processes.js';
import { eventually, overflowOnPhone, suitePages } from './pages.js';

const VEGA = join(ROOT, 'node_modules/vega-datasets/data');
const openPage = suitePages();
const project = linkedProject();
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

const button = (name: string | RegExp) => page.getByRole('button', { name, exact: true });
const alert = () => page.getByRole('alert').innerText();
const count = () => page.locator('.count').innerText();
const number = (text: string) => Number(text.replaceAll(',', ''));
const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);

async function click(name: string | RegExp): Promise<void> {
  await button(name).first().click();
  await settled(page);
}

async function choose(name: string, label: string): Promise<void> {
  await page.getByRole('combobox', { name, exact: true }).last().selectOption({ label });
  await settled(page);
}

async function type(label: string, text: string): Promise<void> {
  await page
    .getByRole('textbox', { name: label })
    .or(page.locator(`[list][aria-label="${label}"]`))
    .last()
    .fill(text);
  await page.keyboard.press('Enter');
  await settled(page);
}

/** The rows that are in sight. */
async function cells(of: 'rows' | 'the result' | 'windows'): Promise<string[][]> {
  await settled(page);
  expect(await page.getByRole('alert').allInnerTexts()).toEqual([]);
  const rows = page.getByRole('region', { name: `Table of ${of}` }).locator('tbody tr');
  return rows.evaluateAll((all) =>
    all.map((row) => [...row.querySelectorAll('td')].map((cell) => cell.textContent ?? '')),
  );
}

async function open(name: string, content: string | Uint8Array = readFileSync(join(VEGA, name))): Promise<void> {
  await page.locator('[type=file]').setInputFiles({ name, mimeType: '', buffer: Buffer.from(content) });
  await settled(page);
}

async function drag(column: string, from: number, to: number): Promise<void> {
  const at = await histogramOf(page, column);
  await page.mouse.move(...at(from));
  await page.mouse.down();
  await page.mouse.move(...at(to), { steps: 4 });
  await page.mouse.up();
  await settled(page);
}

async function runCode(code: string): Promise<void> {
  await page.getByRole('textbox', { name: 'Code' }).press('ControlOrMeta+a');
  await page.keyboard.insertText(code);
  await page.keyboard.press('Control+Enter');
}

async function download(what: string, format: string): Promise<Buffer> {
  const [file] = await Promise.all([
    page.waitForEvent('download'),
    button(`Download the ${what} as ${format}`).click(),
  ]);
  return readFileSync(await file.path());
}

const parquetRows = (bytes: Buffer, options = {}) =>
  parquetReadObjects({ file: new Uint8Array(bytes).buffer, ...options });
const bounds = (column: string) =>
  page
    .getByRole('group', { name: `the filter on ${column}` })
    .locator('input')
    .evaluateAll((inputs) => inputs.map(({ value }) => value));

test('it starts on three million flights, and every one can be scrolled to', async () => {
  const { compressors } = await import('hyparquet-compressors');
  const bytes = readFileSync(join(VEGA, 'flights-3m.parquet'));
  const flight = async (index: number) => {
    const [row] = await parquetRows(bytes, { compressors, rowStart: index, rowEnd: index + 1 });
    return [
      row.date.toISOString().slice(0, 16).replace('T', ' '),
      ...[row.delay, row.distance, row.origin, row.destination].map(String),
    ];
  };
  expect((await cells('rows'))[0]).toEqual(await flight(0));
  expect(await count()).toBe('3,000,000 rows');
  const scroller = page.getByRole('region', { name: 'Table of rows' });
  await scroller.evaluate((element) => element.scrollTo(0, element.scrollHeight));
  const last = await flight(2_999_999);
  await eventually(async () => (await cells('rows')).at(-1)).toEqual(last);
  await type('Go to row', '1,234,567');
  await scroller.press('ArrowDown');
  const middle = await flight(1_234_567);
  await eventually(async () => (await cells('rows'))[0]).toEqual(middle);
  expect(await scroller.locator('td').count()).toBeLessThan(200);

  const inked = await page.locator('canvas').evaluate((canvas: HTMLCanvasElement) => {
    const pixels = canvas.getContext('2d')?.getImageData(0, 0, canvas.width, canvas.height).data ?? [];
    return pixels.filter((blue, at) => at % 4 === 2 && blue > pixels[at - 2] + 100).length;
  });
  expect(inked).toBeGreaterThan(500);
  expect(await page.getByRole('note').count()).toBe(0);
});

test('two brushes filter the count, the histograms, the summary and the downloads, and Back undoes one', async () => {
  const strikes: Record<string, string>[] = parse(readFileSync(join(VEGA, 'birdstrikes.csv')), { columns: true });
  await choose('Samples', 'Wildlife strikes (CSV)');
  await drag('Flight Date', 0.2, 0.6);
  const [from, before] = await bounds('Flight Date');
  const dated = strikes.filter((row) => row['Flight Date'] >= from && row['Flight Date'] < before);
  await page.getByRole('slider', { name: 'Histogram of Origin State.' }).press('ArrowRight');
  await page.keyboard.press('Shift+ArrowRight');
  const kept = dated.filter((row) => ['Texas', 'California'].includes(row['Origin State']));
  await eventually(count).toBe(`${kept.length.toLocaleString('en')} of 10,000 rows`);

  const damage = page.getByRole('slider', { name: 'Histogram of Effect Amount of damage.' });
  await damage.hover({ position: { x: 3, y: 20 } });
  const unharmed = kept.filter((row) => row['Effect Amount of damage'] === 'None');
  await eventually(() => damage.getAttribute('aria-valuetext')).toBe(
    `None: ${unharmed.length.toLocaleString('en')} rows`,
  );

  const keyOf = (row) => `${row['Flight Date'].slice(0, 4)},${row['Time of day']}`;
  const expected = [...new Set(kept.map(keyOf))].sort().map((key) => {
    const group = kept.filter((row) => keyOf(row) === key);
    return `${key},${group.length},${sum(group.map((row) => Number(row['Cost Total $'])))}`;
  });
  const shown = (await cells('the result')).map((row) => row.map((cell) => cell.replaceAll(',', '')).join());
  expect(shown.slice(0, 5)).toEqual(expected.slice(0, 5));
  expect(parse(await download('result', 'CSV'), { bom: true, from: 2 }).map(String)).toEqual(expected);
  const airports = kept.map((row) => row['Airport Name']);
  expect((await parquetRows(await download('rows', 'Parquet'))).map((row) => row['Airport Name'])).toEqual(airports);
  expect([...tableFromIPC(await download('rows', 'Arrow')).getChild('Airport Name')]).toEqual(airports);

  await page.goBack();
  await page.goBack();
  await eventually(count).toBe(`${dated.length.toLocaleString('en')} of 10,000 rows`);
});

test('numbers are typed and shown as the file writes them, and its text stays text', async () => {
  await open(
    'sales.csv',
    '=city;year;price;id\n=1+1;2024;1,25;9007199254740993\n<b>x</b>;1999;1234,5;7\n=1+1;2001;1,75;8\n',
  );
  await choose('Type of id', 'big integer');
  expect((await cells('rows')).slice(0, 2)).toEqual([
    ['=1+1', '2024', '1,25', '9007199254740993'],
    ['<b>x</b>', '1999', '1234,50', '7'],
  ]);
  await choose('+ Filter', 'price');
  expect(await page.locator(':focus').getAttribute('aria-label')).toBe('Value');
  await choose('Test', '>');
  await type('Value', '1.5');
  expect(await alert()).toContain('needs a number such as 12,5');
  await type('Value', '1,5');
  await choose('+ Measure', 'sum');
  await choose('Column', 'price');
  expect((await cells('the result')).sort()).toEqual([
    ['<b>x</b>', '1', '1\u202f234,50'],
    ['=1+1', '1', '1,75'],
  ]);
  expect(parse(await download('rows', 'CSV'), { bom: true }).map(([city]) => city)).toEqual([
    "'=city",
    '<b>x</b>',
    "'=1+1",
  ]);
  await page.getByText('2 cells that a spreadsheet').waitFor();
});

test('a reload offers the last file, with its query and types, until it is forgotten', async () => {
  await page.reload();
  await click('Reopen sales.csv');
  expect(await count()).toBe('2 of 3 rows');
  expect(await page.getByLabel('Type of id').locator(':checked').innerText()).toBe('big integer');
  await click('Options');
  await click(/^Forget/);
  await page.reload();
  await button('Choose the file').waitFor();
  expect(await button(/^Reopen/).count()).toBe(0);
});

test('errors and warnings come with remedies that work', async () => {
  await open('empty.csv', '');
  expect(await alert()).toContain('has no rows');
  const lines = Array.from({ length: 9 }, (_, n) => `Orléans,${n}\n`).join('');
  await open('old.csv', Buffer.from(`city,n\n${lines}Oslo,NA\nOslo,3,4,5\n`, 'latin1'));
  await click(/windows-1252/);
  expect(await alert()).toContain('line 12');
  await click(/"onError":"skip"/);
  await click(/"nullValues":\["NA"\]/);
  await click('1 empty');
  expect(await cells('rows')).toEqual([['Oslo', '']]);
  expect(await page.getByRole('note').allInnerTexts()).toEqual([expect.stringContaining('line 12')]);
  await choose('Type of city', 'date');
  expect(await alert()).toContain('has no rows');
  await click('Undo the chosen types');
  expect(await count()).toContain('rows');
});

test('it opens JSON, Arrow, Avro, a sheet of a workbook, and dropped text', async () => {
  const { features } = JSON.parse(readFileSync(join(VEGA, 'earthquakes.json'), 'utf8'));
  await open('earthquakes.json');
  await click(/"path":"features"/);
  await click('properties.mag');
  await click(/^properties.mag/);
  expect(Number((await cells('rows'))[0][1])).toBe(Math.max(...features.map(({ properties }) => properties.mag)));

  await open('mixed.json', '[{"title": "Up"}, {"title": 1776}]');
  expect(await parquetRows(await download('rows', 'Parquet'))).toEqual([{ title: 'Up' }, { title: '1776' }]);

  await open('flights-200k.arrow');
  const { delay } = tableFromIPC(readFileSync(join(VEGA, 'flights-200k.arrow'))).get(1);
  expect([await count(), (await cells('rows'))[1][0]]).toEqual(['200,000 rows', String(delay)]);

  const { default: avro } = await import('avsc');
  const encoder = new avro.streams.BlockEncoder({ type: 'record', name: 'R', fields: [{ name: 'n', type: 'long' }] });
  await open('a.avro', Buffer.concat(await encoder.end({ n: 20_240_131 }).toArray()));
  expect(await cells('rows')).toEqual([['20240131']]);

  await open(
    'book.xlsx',
    workbook({
      rows: {
        'name="Notes"': grid([['note'], ['hello']]),
        'name="R&amp;D &lt;2024>"': grid([
          ['k', 'n'],
          ['a', 1.5],
        ]),
      },
    }),
  );
  expect(await cells('rows')).toEqual([['hello']]);
  await choose('Sheet', 'R&D <2024>');
  expect(await cells('rows')).toEqual([['a', '1.5']]);

  const dataTransfer = await page.evaluateHandle(() => {
    const transfer = new DataTransfer();
    transfer.items.add(new File(['The mill, the race.\r\nTHE café’s mill'], 'notes'));
    return transfer;
  });
  await page.dispatchEvent('h1', 'drop', { dataTransfer });
  await click('Options');
  await choose('Format', 'Text, by word');
  await page.keyboard.press('Escape');
  expect((await cells('the result')).slice(0, 2).join(' ')).toBe('the,3 mill,2');
});

test('code from a link is shown, and runs only when the user says so', async () => {
  const code = 'globalThis.ran = (globalThis.ran ?? 0) + 1; return rows.count();';
  const link = (text: string) =>
    `#${new URLSearchParams({ sample: 'penguins.json', query: JSON.stringify({ filters: [], groups: [], measures: [], code: text }) })}`;
  await page.goto(`${server.resolvedUrls?.local[0]}${link(code)}`);
  await page.getByText('This code has not run').waitFor();
  await eventually(() => page.getByRole('textbox', { name: 'Code' }).innerText()).toBe(code);
  await drag('Species', 0.1, 0.1);
  await click('Summary');
  await click('Code');
  await page.goBack();
  await page.goBack();
  await page.getByText('This code has not run').waitFor();
  expect(await page.evaluate('globalThis.ran')).toBeUndefined();
  await eventually(() => page.getByRole('textbox', { name: 'Code' }).innerText()).toBe(code);
  await click('Run code');
  expect([await cells('the result'), await page.evaluate('globalThis.ran')]).toEqual([[['152']], 1]);
  // Leave to run one text is no leave to run another.
  await page.evaluate((hash) => location.assign(hash), link(`${code} `));
  await page.getByText('This code has not run').waitFor();
  expect(await page.evaluate('globalThis.ran')).toBe(1);
});

test('code names the line that fails, and downloads more than the table shows', async () => {
  await runCode('return data\n  .map((row) => row.missing.x);');
  await eventually(alert).toMatch(/Line 2: Cannot read properties of undefined/);
  await runCode('const a = 1;\n\nreturn a +;');
  await eventually(alert).toMatch(/Line 3: Unexpected token/);
  await runCode('return ctx.range(6000).map((n) => ({ n, twice: 2 * n }));');
  await page.getByText('The first 5,000 rows').waitFor();
  expect(parse(await download('result', 'CSV')).at(-1)).toEqual(['5999', '11998']);
});

test.each([
  ['with the signal', 'return data.map(() => { for (;;); });', 'Run again'],
  ['without it', 'return data.map(() => { for (;;); }).count();', 'This code has not run'],
])('an endless query is cancelled %s, and the next one runs', async (_, code, sign) => {
  await runCode(code);
  await button('Cancel').waitFor();
  await page.keyboard.press('Escape');
  await page.getByText(sign).waitFor();
  await runCode('return data.count({ signal });');
  await eventually(() => cells('the result')).toEqual([['344']]);
});

test('not even edited code can send a request to another origin', async () => {
  let requests = 0;
  const other = createServer((_, response) => response.end(String(++requests)));
  await new Promise<void>((resolve) => other.listen(0, '127.0.0.1', resolve));
  const send = `fetch('http://127.0.0.1:${(other.address() as AddressInfo).port}', { mode: 'no-cors' })`;
  for (const code of [`return ${send};`, `return data.map(() => ${send}.then(() => 1));`]) {
    await runCode(code);
    await settled(page);
    expect(await alert()).toContain('Failed to fetch');
  }
  other.close();
  expect(requests).toBe(0);
});

test('the live tab has the windows of a plain loop, and leaving it ends its workers', async () => {
  const before = new Set(page.workers());
  await button('Live stream').click();
  await choose('Windows', 'The last 10 seconds, each second');
  await choose('Requests a second', '500');
  await page.getByRole('region', { name: 'Table of windows' }).locator('td').first().waitFor();
  await click('Stop');
  const newest = (await cells('windows')).slice(0, 5);
  let end = Math.ceil(Date.now() / 1000);
  while (new Date(end * 1000).toTimeString().slice(0, 8) !== newest[0][0]) end--;
  const log = Array.from({ length: 5000 }, (_, at) => requestAt(end - 10 + Math.floor(at / 500), at % 500, 500));
  expect(newest.map(([, name, ...figures]) => [name, ...figures.slice(0, 3).map(number)])).toEqual(
    [...new Set(log.map((request) => request.page))].sort().map((name) => {
      const own = log.filter((request) => request.page === name);
      return [name, own.length, new Set(own.map(({ user }) => user)).size, own.filter(({ failed }) => failed).length];
    }),
  );
  await click('Start again');
  await eventually(() => page.workers().some((worker) => !before.has(worker))).toBe(true);
  await click('Engine');
  await eventually(() => page.workers().filter((worker) => !before.has(worker))).toEqual([]);
});

test('the engine settings apply', async () => {
  await click('Explore');
  await click('Summary');
  await click('Engine');
  for (const [name, choice] of Object.entries({
    Workers: '1',
    Memory: '64MB',
    Store: 'indexeddb',
    'Persistence level': 'DISK_ONLY',
  })) {
    await choose(name, choice);
  }
  await eventually(() => page.locator('millrace-dashboard .dashboard').innerText()).toMatch(
    /on 1 worker.*of 64 MB.*DISK_ONLY.*0 B in memory, [1-9][\d.]* K?B in the store/s,
  );
});

test('it follows the colour scheme, and on a phone the result is on the first screen', async () => {
  await click('Explore');
  await choose('Samples', 'Penguins (JSON)');
  const background = () => page.locator('.result').evaluate((element) => getComputedStyle(element).backgroundColor);
  expect(await background()).toBe('rgb(255, 255, 255)');
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await background()).toBe('rgb(25, 29, 37)');
  await eventually(() => overflowOnPhone(page)).toBe(0);
  for (const part of [page.locator('canvas'), page.getByRole('region', { name: 'Table of the result' })]) {
    const { y, height } = await part.boundingBox();
    expect([y > 0, height > 100, y + height < 700]).toEqual([true, true, true]);
  }
  await page.close();
});

test('hot reload leaves no workers behind', async () => {
  const root = join(project, 'web-demo');
  cpSync(join(ROOT, 'web-demo'), root, { recursive: true, filter: (path) => !/\/(dist|node_modules)$/.test(path) });
  cpSync(join(ROOT, 'tsconfig.json'), join(project, 'tsconfig.json'));
  const dev = await createDevServer({
    root,
    logLevel: 'error',
    cacheDir: join(project, 'cache'),
    server: { fs: { strict: false } },
  });
  try {
    await dev.listen(0);
    page = await openPage(`${dev.resolvedUrls?.local[0]}#sample=penguins.json`);
    await eventually(count).toBe('344 rows');
    await page.evaluate('globalThis.samePage = true');
    for (const word of ['Edited', 'Changed']) {
      await settled(page);
      const old = page.workers();
      expect(old).not.toEqual([]);
      const path = join(root, 'src/views/rows-panel.tsx');
      writeFileSync(path, readFileSync(path, 'utf8').replace(/<h2>\w+/, `<h2>${word}`));
      await page.getByRole('heading', { name: word }).waitFor();
      await eventually(() => page.workers().filter((worker) => old.includes(worker))).toEqual([]);
    }
    expect(await page.evaluate('globalThis.samePage')).toBe(true);
  } finally {
    await page.close();
    await dev.close();
  }
});
