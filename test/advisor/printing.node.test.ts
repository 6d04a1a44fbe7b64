import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { linkedProject, writeFiles } from '../support/processes.js';

const project = writeFiles(linkedProject(), {
  'terminal.mjs': `import tty from 'node:tty';
    import { syncBuiltinESMExports } from 'node:module';
    tty.isatty = () => true;
    syncBuiltinESMExports();`,
  'job.mjs': `import { createContext } from 'millrace';
    const ctx = createContext({ workers: 1, progress: false, warnings: 'silent', ...JSON.parse(process.argv[2]) });
    const seen = [];
    for (let round = 0; round < 3; round++) await ctx.range(10).foreach((x) => seen.push(x));
    const users = ctx.range(100000).map((id) => ({ id: id / 7 }))
      .cache();
    await users.count();
    console.error('closing');
    await ctx.close();
    console.log(JSON.stringify(ctx.advice()));`,
  'forgets.mjs': `import { createContext } from 'millrace';
    const ctx = createContext({ workers: 0 });
    const kept = await (async () => {
      const users = ctx.range(100000).map((id) => ({ id: id / 7 })).cache();
      await users.count();
      return new WeakRef(users.node);
    })();
    for (let i = 0; i < 500 && kept.deref(); i++) await new Promise((resolve) => setTimeout(() => resolve(gc()), 10));
    console.log(ctx.advice().length, kept.deref() === undefined);`,
});
const TERMINAL = ['--import', pathToFileURL(join(project, 'terminal.mjs')).href];

function run(...args: string[]) {
  const result = spawnSync(process.execPath, args, { cwd: project, encoding: 'utf8' });
  expect(result.status, result.stderr).toBe(0);
  return result;
}

describe('printing', () => {
  test('on a terminal, each finding is printed once with its line, and an unused cache at the end', () => {
    const { stderr, stdout } = run(...TERMINAL, 'job.mjs', '{}');
    const file = join(project, 'job.mjs');
    expect(stderr.match(/Millrace advice .*:\d+(?=:)|closing/g)).toEqual([
      `Millrace advice (lost-mutation) at ${file}:4`,
      'closing',
      `Millrace advice (unused-cache) at ${file}:6`,
    ]);
    expect(stderr.startsWith('\r\x1b[K')).toBe(true);
    expect(JSON.parse(stdout)).toMatchObject([{ site: { file, line: 4 } }, { site: { file, line: 6 } }]);
  });

  test('nothing is printed to a pipe or with advice: false, and advice() is as full', () => {
    for (const { stderr, stdout } of [run('job.mjs', '{}'), run(...TERMINAL, 'job.mjs', '{"advice":false}')]) {
      expect(stderr).toBe('closing\n');
      expect(JSON.parse(stdout)).toHaveLength(2);
    }
  });

  test('advice: true prints to a pipe, with no control codes', () => {
    const { stderr } = run('job.mjs', '{"advice":true}');
    expect(stderr).toMatch(/^Millrace advice \(lost-mutation\)/);
    expect(stderr).not.toContain('\x1b');
  });
});

test('a finding keeps no dataset alive', () => {
  expect(run('--expose-gc', 'forgets.mjs').stdout).toBe('1 true\n');
});
