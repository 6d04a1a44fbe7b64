// How a program ends, prints and copes with few descriptors.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ROOT } from '../../support/commands.js';
import { scratch } from './scratch.js';

function start(body: string, limit?: number) {
  const directory = scratch();
  const source = `import { createContext } from 'millrace'; const directory = ${JSON.stringify(directory)}; ${body}`;
  const command = [process.execPath, '--input-type=module', '-e', source];
  const [program, ...args] = limit ? ['sh', '-c', `ulimit -n ${limit} && exec "$@"`, 'sh', ...command] : command;
  const child = spawn(program, args, { cwd: ROOT });
  onTestFinished(() => void child.kill('SIGKILL'));
  const printed = { stdout: '', stderr: '' };
  for (const name in printed) child[name].on('data', (text) => (printed[name] += text));
  return { child, directory, printed, ended: once(child, 'close') };
}

describe.skipIf(process.platform === 'win32')('on POSIX', () => {
  const AGAIN = `const again = (signal) => {
    if (process.listenerCount(signal) > 1) return;
    process.off(signal, again);
    process.kill(process.pid, signal);
  };`;

  test.each([
    ['no handler', 'SIGINT', '', '', [null, 'SIGINT']],
    ['no handler', 'SIGTERM', '', '', [null, 'SIGTERM']],
    ['a handler that exits', 'SIGINT', `process.once('SIGINT', () => process.exit(7));`, '', [7, null]],
    ['a later handler that cancels', 'SIGTERM', '', `process.on('SIGTERM', () => stop.abort());`, [0, null]],
    ['a handler that raises it again if alone', 'SIGINT', AGAIN, `process.on('SIGINT', again);`, [null, 'SIGINT']],
    [
      'a handler that raises it as its last act',
      'SIGINT',
      `process.once('SIGINT', () => { stop.abort(); saving.then(() => process.kill(process.pid, 'SIGINT')); });`,
      '',
      [null, 'SIGINT'],
    ],
  ] as const)('with %s, %s during a spill and a save leaves nothing', async (_, signal, before, after, status) => {
    const { child, directory, printed, ended } = start(`
      const stop = new AbortController();
      ${before}
      const ctx = createContext({ workers: 1, memory: '1MB', tempDir: directory });
      const rows = ctx.range(20_000).map((n) => String(n).padEnd(100)).repartition(1);
      await rows.count();
      ${after}
      const stalling = async function* (rows) { yield* rows; console.log('saving'); await new Promise(() => {}); };
      const saving = rows.mapPartitions(stalling).saveAsTextFile(directory + '/out', { signal: stop.signal }).catch(() => {});`);
    await expect.poll(() => printed).toEqual({ stdout: 'saving\n', stderr: '' });
    expect(readdirSync(directory)).toHaveLength(2);
    child.kill(signal);
    expect([await ended, readdirSync(directory)]).toEqual([status, []]);
  });

  const SPILL = `const ctx = createContext({ workers: 2, memory: '1MB', tempDir: directory });
    const sorted = ctx.range(40_000, { partitions: 100 }).map((n) => [n % 997, String(n).padEnd(100)]).repartition(2);`;

  test('48 descriptors are enough for a shuffle of hundreds of files', async () => {
    const { printed, ended } = start(`${SPILL} console.log(await sorted.count());`, 48);
    expect([await ended, printed]).toEqual([[0, null], { stdout: '40000\n', stderr: '' }]);
  });

  test('running out of descriptors names the limit', async () => {
    const { printed, ended } = start(
      `${SPILL} const { openSync } = await import('node:fs');
      await sorted.count();
      try { for (;;) openSync(process.execPath); } catch {}
      for (const data of [sorted, createContext().range(1)]) await data.count().catch(({ message }) => console.log(message));`,
      64,
    );
    await ended;
    expect(printed.stdout.trim().split('\n')).toEqual(Array(2).fill(expect.stringContaining('ulimit -n')));
  });
});

test('what a busy task prints appears at once, whole and in order', async () => {
  const { printed } = start(`await createContext({ workers: 1 }).range(1).foreach(() => {
    for (let n = 0; n < 3000; n++) console.log(n);
    console.error('é');
    process.stderr.write(Buffer.from('bytes'));
    for (;;);
  });`);
  const stdout = Array.from({ length: 3000 }, (_, n) => `${n}\n`).join('');
  await expect.poll(() => printed).toEqual({ stdout, stderr: 'é\nbytes' });
});

test.each(['', 'await ctx.close();'])('an error just after the last job is printed before the end: %s', async (end) => {
  const { printed, ended } = start(`const ctx = createContext({ workers: 1 });
    await ctx.range(1).foreach(() => void setTimeout(() => { throw new Error('too late'); }, 100)); ${end}`);
  await ended;
  expect(printed.stderr).toMatch(/foreach started work.*too late/);
});
