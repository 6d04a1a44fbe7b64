import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Context, perWorker } from 'millrace';
import type { SparkOptions } from 'millrace/spark';
import { expect, onTestFinished, test } from 'vitest';
import { linkedProject, writeFiles } from '../../support/processes.js';
import { alive, descendants, SPARK } from './processes.js';

const GONE = { timeout: 60_000, interval: 500 };

/** These come last: they close `ctx`, which frees the cluster for another application. */
export function lifetimeTests(ctx: Context, options: SparkOptions, daemons: number[]) {
  const project = linkedProject();

  test('close disposes of perWorker resources, and leaves no process', async () => {
    const marker = join(project, 'disposed');
    const resource = perWorker(
      () => 'closed in order',
      (text) => writeFileSync(marker, text),
    );
    await ctx.range(0, 1, 1, 1).foreach(() => resource.get());
    const started = descendants([process.pid]).filter(
      ({ pid, command }) => !daemons.includes(pid) && SPARK.test(command),
    );
    expect(started.length).toBeGreaterThan(3);
    await ctx.close();
    await expect.poll(() => alive(started.map(({ pid }) => pid)), GONE).toEqual([]);
    expect(readFileSync(marker, 'utf8')).toBe('closed in order');
  });

  test('a CommonJS driver ships its packages, and no process outlives it when it is killed', async () => {
    const marker = join(project, 'looping');
    writeFiles(project, {
      'node_modules/eager/index.js': "exports.greet = (name) => require('node:util').format('hello %s', name);",
      'node_modules/lazy/index.js': "module.exports = 'required';",
      'node_modules/modern/package.json': '{ "type": "module", "exports": "./main.js" }',
      'node_modules/modern/main.js': "export const word = await Promise.resolve('imported');",
      'node_modules/native/index.js': "exports.load = () => require('./addon.node');",
      'node_modules/native/addon.node': '',
      'node_modules/installed/index.js': "exports.place = () => require('node:path').basename(__dirname);",
      'job.cjs': `
        const fs = require('node:fs');
        const { greet } = require('eager');
        const { load } = require('native');
        const { place } = require('installed');
        const { createContext } = require('millrace');
        const { spark } = require('millrace/spark');
        const ctx = createContext({ backend: spark(${JSON.stringify({ ...options, executors: 1, external: ['installed'] })}) });
        ctx.range(0, 1).foreach(() => load()).catch(({ code }) => ctx.parallelize(['you'], 1).foreach(async (name) => {
          // Executors have no node_modules.
          fs.renameSync(${JSON.stringify(join(project, 'node_modules'))}, ${JSON.stringify(join(project, 'gone'))});
          const words = [code, place(), greet(name), require('lazy'), (await import('modern')).word];
          fs.writeFileSync(${JSON.stringify(marker)}, words.join());
          for (;;);
        }));`,
    });
    const driver = spawn(process.execPath, ['job.cjs'], {
      cwd: project,
      stdio: 'inherit',
      env: { ...process.env, TMPDIR: project },
    });
    onTestFinished(() => void driver.kill('SIGKILL'));
    await expect
      .poll(() => driver.exitCode ?? (existsSync(marker) && readFileSync(marker, 'utf8')), { timeout: 100_000 })
      .toBeTruthy();
    expect(readFileSync(marker, 'utf8')).toBe('NOT_SHIPPABLE,installed,hello you,required,imported');
    const started = descendants([driver.pid as number, ...daemons]);
    expect(started.map(({ command }) => command).join()).toMatch(/SparkSubmit.*millrace-executor/);
    driver.kill('SIGKILL');
    await once(driver, 'exit');
    await expect.poll(() => alive(started.map(({ pid }) => pid)), GONE).toEqual([]);
  });
}
