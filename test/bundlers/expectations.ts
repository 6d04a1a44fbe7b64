import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright';
import { expect } from 'vitest';
import { newPage } from './pages.js';

const shown = (page: Page) => expect.poll(() => page.textContent('output'));

/** Opens the app, whose callback goes through props and a hook, and has it read new state. */
async function open(url: string) {
  const { page, problems } = await newPage(url);
  await expect.poll(async () => problems[0] ?? (await page.locator('output').allTextContents())[0] ?? '').not.toBe('');
  expect(problems).toEqual([]);
  expect(await page.textContent('output')).toBe('first 0,first 1');
  await page.click('button');
  await shown(page).toBe('first 10,first 11');
  return { page, problems };
}

export async function expectCases(url: string) {
  const { page, problems } = await open(url);
  const outcomes = Object.entries(await page.evaluate('outcomes()'));
  expect(outcomes.filter(([, outcome]) => outcome !== 'ok').map((each) => each.join(': '))).toEqual([]);
  expect(outcomes.length).toBeGreaterThan(65);
  expect(problems).toEqual([]);
  return page;
}

/** An edited helper takes effect, the component keeps its state, and the old contexts' workers go. */
export async function expectHotReload(page: Page, root: string) {
  const [file, workers] = [join(root, 'src/helpers.ts'), page.workers().length];
  const source = readFileSync(file, 'utf8');
  for (const version of ['second', 'third']) {
    writeFileSync(file, source.replace("'first'", `'${version}'`));
    await shown(page).toBe(`${version} 10,${version} 11`);
  }
  await expect.poll(() => page.workers().length).toBeLessThanOrEqual(workers);
}

export function scriptsIn(directory: string): string {
  const files = readdirSync(directory, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.js'));
  return files.map((file) => readFileSync(join(directory, file), 'utf8')).join('\n');
}

/** Every bundler drops what is named DROPPED, and Rollup and Vite also what is named SHAKEN. */
export const leftIn = (directory: string, names = /DROPPED_\w+/g) => [...new Set(scriptsIn(directory).match(names))];
