// Follows each tutorial to the letter, in an empty folder beside the tarball.
import { spawn } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import type { Page } from 'playwright';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { outputOf, ROOT, writeFiles } from '../support/commands.js';
import { eventually, suitePages } from '../ui/pages.js';

/** Saves each `file` block under the last name in the prose, runs each `sh` block, and compares a `text` block with its output. */
async function follow(name: string): Promise<string> {
  const folder = join(inject('packed').home, name);
  mkdirSync(folder);
  const markdown = readFileSync(join(ROOT, 'docs', `${name}.md`), 'utf8');
  let printed = { stdout: '', stderr: '' };
  for (const [, prose, mark, body] of markdown.matchAll(/([\s\S]*?)^```(.+)\n([\s\S]*?)^```/gm)) {
    if (mark.endsWith(' file')) writeFiles(folder, { [/`([^`]+)`:\s*$/.exec(prose)[1]]: body });
    else if (mark === 'sh') printed = await outputOf('sh', ['-ec', body], folder, { npm_config_audit: 'false' });
    else expect({ mark, ...printed }).toEqual({ mark: 'text', stdout: body, stderr: '' });
  }
  return folder;
}

test('the script', async () => {
  const folder = await follow('tutorial-script');
  expect(readFileSync(join(folder, 'late.csv'), 'utf8')).toMatch(/^state,flights,percentLate\n/);
});

test('the ETL function', () => follow('tutorial-etl'));

describe('the React page', () => {
  const open = suitePages();
  const file = join(ROOT, 'node_modules/vega-datasets/data/birdstrikes.csv');
  const strikes: Record<string, string>[] = parse(readFileSync(file), { columns: true });
  const expected = (column: string, keep: (value: string) => boolean) => {
    const counts = new Map<string, number>();
    for (const { [column]: value } of strikes) if (keep(value)) counts.set(value, (counts.get(value) ?? 0) + 1);
    return [...counts]
      .sort((a, b) => b[1] - a[1])
      .slice(0, 5)
      .map((entry) => entry.join(': '));
  };
  const shows = (page: Page, lines: string[]) => eventually(() => page.locator('li').allInnerTexts()).toEqual(lines);
  let folder: string;

  async function search(mode: string): Promise<{ page: Page; said: string[] }> {
    const args = ['node_modules/vite/bin/vite.js', mode, '--host', '127.0.0.1', '--port', '0'];
    const server = spawn(process.execPath, args, { cwd: folder, env: { PATH: process.env.PATH, NO_COLOR: '1' } });
    onTestFinished(() => void server.kill());
    let output = '';
    server.stdout.on('data', (text) => (output += text));
    await eventually(() => output).toMatch(/http:\S+\/\n/);
    const page = await open(/http:\S+/.exec(output)[0]);
    const said: string[] = [];
    page.on('console', (message) => /Millrace/.test(message.text()) && said.push(message.text()));
    await page.getByLabel('CSV file').setInputFiles(file);
    await page.getByLabel('Column').selectOption('Origin State');
    await page.getByLabel('Search').pressSequentially('NE');
    await shows(
      page,
      expected('Origin State', (state) => /ne/i.test(state)),
    );
    return { page, said };
  }

  async function edit(page: Page, name: string, from: string, to: string): Promise<void> {
    const updated = page.waitForEvent('console', (message) => message.text().includes('hot updated'));
    writeFileSync(join(folder, name), readFileSync(join(folder, name), 'utf8').replace(from, to));
    await updated;
  }

  test('builds, and answers', async () => {
    folder = await follow('tutorial-react');
    expect((await search('preview')).said).toEqual([]);
  });

  test('answers under StrictMode, takes edits, and leaks no workers', async () => {
    const { page, said } = await search('dev');
    await edit(page, 'src/top-values.js', 'toLowerCase()', 'toLowerCase().slice(0, 2)');
    const starting = expected('Origin State', (state) => /^ne/i.test(state));
    // React takes the edit a moment after Vite has. Until then this search finds nothing.
    for (let typed = 'nex'; String(await page.locator('li').allInnerTexts()) !== String(starting); typed += 'x') {
      await page.getByLabel('Search').fill(typed);
      await page.waitForTimeout(typed.length * 50);
    }

    for (let round = 0; round < 3; round++) {
      const old = page.workers();
      expect(old.length).toBeGreaterThan(0);
      await edit(page, 'src/context.js', ';', `; // ${round}`);
      // The component's old dataset may start the old context again, but only until the next edit.
      await eventually(() => page.workers().filter((worker) => old.includes(worker))).toEqual([]);
      await page.getByLabel('CSV file').setInputFiles([]);
      await page.getByLabel('CSV file').setInputFiles(file);
      await shows(
        page,
        expected('Airport Name', (airport) => /^ne/i.test(airport)),
      );
      await page.getByLabel('Column').selectOption('Origin State');
      await shows(page, starting);
    }
    expect(said).toEqual([]);
  });
});
