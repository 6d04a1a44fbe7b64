import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, suiteDirectory, writeFiles } from '../support/processes.js';

// Two cores, a terminal for advice to be printed on, and workers to which everything seems to take 200 times as long.
const machine = writeFiles(suiteDirectory(), {
  'machine.cjs': `require('node:os').availableParallelism = () => 2;
    require('node:tty').isatty = () => true;
    const now = performance.now.bind(performance);
    if (!require('node:worker_threads').isMainThread) performance.now = () => now() * 200;`,
});

const DEMOS = join(ROOT, 'node-demo');
const scripts = readdirSync(DEMOS).filter(
  (name) => name.endsWith('.mjs') && readFileSync(join(DEMOS, name), 'utf8').includes('createContext('),
);

test.each([...scripts, 'etl/main.mjs'])(
  'node-demo/%s prints no advice or warning, even on a very slow machine',
  (script) => {
    const args = script === 'word-count.mjs' ? [join(ROOT, 'docs/*.md')] : [];
    const env = { ...process.env, DATABASE_URL: undefined, NODE_OPTIONS: '--require ./machine.cjs' };
    const options = { cwd: machine, env, encoding: 'utf8' } as const;
    const { status, stdout, stderr } = spawnSync(process.execPath, [join(DEMOS, script), ...args], options);
    expect(status, stderr).toBe(0);
    expect(stdout).not.toBe('');
    expect(stderr).not.toContain('Millrace');
  },
);
