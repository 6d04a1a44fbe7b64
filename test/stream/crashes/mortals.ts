import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect } from 'vitest';
import { ROOT } from '../../support/commands.js';

/** Runs mortal.mjs to its end or its death, which must print no error. `onStep` hears of each step as it comes. */
export async function runMortal(
  options: object,
  {
    onStep,
    onStart,
    env,
  }: { onStep?(count: number, child: ChildProcess): void; onStart?(child: ChildProcess): void; env?: object } = {},
) {
  const args = [join(ROOT, 'test/stream/crashes/mortal.mjs'), JSON.stringify({ workers: 0, within: '\0', ...options })];
  const child = spawn(process.execPath, args, { cwd: ROOT, env: { ...process.env, ...env } });
  const steps: string[] = [];
  let errors = '';
  child.stderr.on('data', (text) => {
    errors += text;
  });
  createInterface({ input: child.stdout }).on('line', (line) => {
    steps.push(line);
    onStep?.(steps.length, child);
  });
  onStart?.(child);
  const [, signal] = await once(child, 'close');
  expect(errors).toBe('');
  return { steps, wasKilled: signal === 'SIGKILL' };
}
