import { realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { describe, expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';

const isRunning = (pid) => {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
};

describe.each([0, 2])('pipe with %i workers', (workers) => {
  const ctx = suiteContext({ workers });
  const one = ctx.range(3, { partitions: 1 });

  test('runs once for each partition, even an empty one', async () => {
    expect(await ctx.parallelize(['a', 'b'], 3).pipe(['wc', '-l']).map(Number).collect()).toEqual([0, 1, 1]);
  });

  test('streams far more than a pipe holds, in any script', async () => {
    const lines = ctx.range(50_000, { partitions: 1 }).map((n) => `${n} żółć 🌊`);
    expect((await lines.pipe(['cat']).collect()).join() === (await lines.collect()).join()).toBe(true);
    expect(await one.pipe(['printf', 'a\\r\\n\\nb']).collect()).toEqual(['a', '', 'b']);
  });

  test('passes arguments as they are, with env and cwd', async () => {
    expect(await one.pipe(['echo', '$HOME; *']).collect()).toEqual(['$HOME; *']);
    expect(await one.pipe(['printenv', 'COLOUR'], { env: { COLOUR: 'red' } }).collect()).toEqual(['red']);
    expect(await one.pipe(['pwd', '-P'], { cwd: tmpdir() }).collect()).toEqual([realpathSync(tmpdir())]);
    expect(() => one.pipe('wc -l')).toThrow('an array of the program and its arguments');
  });

  test('lets the command stop early, and stops the command when the reader does', async () => {
    const endless = ctx.range(1e12, { partitions: 1 });
    expect(await endless.pipe(['head', '-n', '2']).collect()).toEqual(['0', '1']);
    const pid = Number(await one.pipe(['sh', '-c', 'echo $$; exec sleep 60']).first());
    await expect.poll(() => isRunning(pid), { timeout: 10_000 }).toBe(false);
  });

  test('names what went wrong', async () => {
    const failure = (data, command) => expect(data.pipe(command).collect()).rejects;
    await failure(one, ['sh', '-c', 'echo partial; exit 3']).toThrow('sh exited with status 3');
    await failure(one, ['cat', 'no-such-file']).toThrow(/status 1. cat: .*no-such-file/);
    await failure(one, ['millrace-no-such-program']).toThrow('could not be started');
    await failure(one, ['printf', '\\377']).toThrow('not UTF-8');
    await failure(one.glom(), ['cat']).toThrow('Turn objects into lines first');
    const broken = one.map(() => JSON.parse('{'));
    await failure(broken, ['cat']).toMatchObject({ name: 'SyntaxError', operator: 'map' });
  });
});
