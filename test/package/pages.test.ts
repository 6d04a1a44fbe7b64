import { existsSync, readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import * as esbuild from 'esbuild';
import { type Browser, chromium } from 'playwright';
import * as vite from 'vite';
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test } from 'vitest';
import { findChromium } from '../../scripts/chromium.mjs';
import { serve } from '../formats/http-server.js';
import { writeFiles } from '../support/commands.js';
import { BOOKS, TOP } from './word-count.js';

const { app } = inject('packed');
const FIRST_LOAD_LIMIT = 120_000;
const BUILT = '/node_modules/millrace/dist/browser/index.js';

/** A page's script. It leaves `job` for the test to call, so that loading and running can be told apart. */
const program = (body: string, from = 'millrace') => `
  import { capture, createContext } from '${from}';
  const books = ${JSON.stringify(Object.values(BOOKS))}.map((text, index) => new File([text], index + '.txt'));
  ${body}
  globalThis.job = () => main().catch(({ code, message }) => ({ code, message }));`;

const wordCount = (filter: string, options = '') => `
  async function main() {
    const stop = new Set(['the', 'of']);
    const shortest = 2;
    return createContext(${options}).textFile(books)
      .flatMap((line) => line.split(' '))
      .filter(${filter})
      .map((word) => [word, 1])
      .reduceByKey((a, b) => a + b)
      .top(10, ([, count]) => count);
  }`;
const FILTER = '(word) => word.length >= shortest && !stop.has(word)';
const CAPTURED = wordCount(`capture(() => [stop, shortest], ${FILTER})`);

let browser: Browser;
beforeAll(async () => {
  browser = await chromium.launch({ executablePath: findChromium() });
});
afterAll(() => browser.close());

function site(name: string, script: string, others = {}): string {
  const html = '<!doctype html><meta charset="utf-8"><script type="module" src="./main.js"></script>';
  return writeFiles(join(app, name), { 'index.html': html, 'main.js': script, ...others });
}

/** Serves a directory, and counts the gzipped bytes that it sends. */
async function host(directory: string, headers: Record<string, string> = {}) {
  const served = { origin: '', bytes: 0 };
  served.origin = await serve((request, response) => {
    const file = join(directory, `${request.url}`.replace(/\/$/, '/index.html'));
    if (!existsSync(file)) return void response.writeHead(404).end();
    const body = gzipSync(readFileSync(file));
    served.bytes += body.length;
    const type = extname(file) === '.js' ? 'text/javascript' : 'text/html';
    response.writeHead(200, { ...headers, 'content-type': type, 'content-encoding': 'gzip' }).end(body);
  });
  return served;
}

async function open(url: string) {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  const seen = { workers: 0, problems: [] as string[] };
  page.on('worker', () => seen.workers++);
  page.on('pageerror', (error) => seen.problems.push(error.message));
  page.on(
    'console',
    (line) => /error|warning/.test(line.type()) && !/404/.test(line.text()) && seen.problems.push(line.text()),
  );
  await page.goto(url);
  expect(seen.problems).toEqual([]);
  // DevTools lifts the page's policy while it evaluates, so the job starts in a later task.
  return { seen, job: () => page.evaluate('new Promise((resolve) => setTimeout(resolve)).then(job)') };
}

async function expectWordCount(url: string, afterLoad = () => {}) {
  const { seen, job } = await open(url);
  afterLoad();
  expect(seen.workers).toBe(0);
  expect(await job()).toEqual(TOP);
  expect(seen.workers).toBeGreaterThan(0);
  expect(seen.problems).toEqual([]);
}

async function expectSmallWordCount(directory: string, path = '/') {
  const served = await host(directory);
  let firstLoad = 0;
  await expectWordCount(served.origin + path, () => (firstLoad = served.bytes));
  console.log(`${expect.getState().currentTestName}: ${firstLoad} bytes on load, ${served.bytes} after the job`);
  expect(firstLoad).toBeLessThanOrEqual(FIRST_LOAD_LIMIT);
}

async function withEsbuild(root: string, options: esbuild.BuildOptions = {}): Promise<string> {
  const shared = { entryPoints: ['main.js'], outdir: '.', allowOverwrite: true, bundle: true, minify: true };
  const { warnings } = await esbuild.build({ absWorkingDir: root, format: 'esm', ...shared, ...options });
  expect(warnings).toEqual([]);
  return root;
}

async function withVite(root: string): Promise<string> {
  await vite.build({ root, configFile: false, logLevel: 'error' });
  return join(root, 'dist');
}

describe('word count runs with no configuration', () => {
  test("under Vite's development server", async () => {
    const root = site('vite-dev', program(CAPTURED));
    const server = await vite.createServer({
      root,
      configFile: false,
      logLevel: 'error',
      server: { host: '127.0.0.1' },
    });
    onTestFinished(() => server.close());
    await expectWordCount((await server.listen()).resolvedUrls.local[0]);
  });

  test('built by Vite', async () => expectSmallWordCount(await withVite(site('vite', program(CAPTURED)))));

  test('built by esbuild, split', async () =>
    expectSmallWordCount(await withEsbuild(site('esbuild', program(CAPTURED)), { splitting: true })));

  test('built by esbuild into one script that keeps names', async () => {
    const root = await withEsbuild(site('one-script', program(CAPTURED)), { format: 'iife', keepNames: true });
    await expectWordCount((await host(root)).origin);
  });

  test('as a plain module script', () => {
    site('plain', program(CAPTURED, BUILT));
    return expectSmallWordCount(app, '/plain/');
  });

  test('from another origin, as from a CDN', async () => {
    const cdn = await host(app, { 'access-control-allow-origin': '*' });
    await expectWordCount((await host(site('cdn', program(CAPTURED, cdn.origin + BUILT)))).origin);
  });
});

test('a forgotten variable is an error that shows the line to write', async () => {
  site('forgotten', program(wordCount(FILTER), BUILT));
  const { job } = await open(`${(await host(app)).origin}/forgotten/`);
  const { code, message } = (await job()) as Record<string, string>;
  expect(code).toBe('NOT_CAPTURED');
  expect(message).toMatch(/^filter at main\.js:\d+/);
  site('remembered', program(wordCount(message.split('\n').at(-1) as string), BUILT));
  await expectWordCount(`${(await host(app)).origin}/remembered/`);
});

describe('under a Content Security Policy with neither unsafe-eval nor blob:', () => {
  const STRICT = { 'content-security-policy': "default-src 'self'" };
  const others = {
    'functions.js': `const stop = new Set(['the', 'of']);
      export const words = (line) => line.split(' ');
      export const wanted = (word) => !stop.has(word);
      export const pair = (word) => [word, 1];
      export const add = (a, b) => a + b;
      export const countOf = ([, count]) => count;`,
    'worker.js': `import { serve } from 'millrace/worker';
      import * as functions from './functions.js';
      serve(functions, { generateCode: false });`,
  };
  const served = (filter: string) =>
    program(`import * as functions from './functions.js';
      const worker = () => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' });
      const { words, wanted, pair, add, countOf } = functions;
      const main = () => createContext({ worker, functions })
        .textFile(books).flatMap(words).filter(${filter}).map(pair).reduceByKey(add).top(10, countOf);`);
  const BOTH = { entryPoints: ['main.js', 'worker.js'], splitting: true };
  const jobIn = async (root: string) => (await open((await host(root, STRICT)).origin)).job();

  test.each([
    ['Vite', withVite],
    ['esbuild', (root: string) => withEsbuild(root, BOTH)],
  ])('served functions run, built by %s', async (name, build) => {
    const root = await build(site(`strict-${name}`, served('wanted'), others));
    await expectWordCount((await host(root, STRICT)).origin);
  });

  test('a function that is not served is refused with the remedy', async () => {
    const root = await withEsbuild(site('unserved', served("(word) => word !== 'the'"), others), BOTH);
    expect(await jobIn(root)).toEqual({ code: 'NOT_SHIPPABLE', message: expect.stringContaining('serve()') });
  });

  test('the built-in worker fails at once with the remedy', async () => {
    const root = await withEsbuild(site('blocked', program(CAPTURED)));
    expect(await jobIn(root)).toEqual({ code: 'WORKER_LOST', message: expect.stringContaining('serve()') });
  });

  test('workers: 0 needs neither', async () => {
    const root = await withEsbuild(site('inline', program(wordCount(FILTER, '{ workers: 0 }'))));
    expect(await jobIn(root)).toEqual(TOP);
  });
});
