import { execFileSync } from 'node:child_process';
import { closeSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { linkedProject, writeFiles } from '../../support/processes.js';

// Several times the buffer that the descriptor is read into.
const LINES = Array.from({ length: 30_000 }, (_, n) => `${n} ${'é'.repeat(n % 150)}`);
const TEXT = `${LINES.join('\n')}\n`;
const project = writeFiles(linkedProject(), {
  'lines.txt': TEXT,
  'lines.gz': gzipSync(TEXT),
  'read.mjs': `
    import { once } from 'node:events';
    import { createContext } from 'millrace';
    const { stdin } = process;
    const how = process.argv[2];
    if (how === 'peeked') {
      await once(stdin, 'readable');
      stdin.read(2);
    }
    if (how === 'asked') stdin.read();
    const seen = { lines: [] };
    stdin.on('end', () => (seen.ended = true));
    try {
      for await (const line of createContext({ workers: 1 }).textFile(stdin)) {
        if (seen.lines.push(line) > 1) continue;
        if (how === 'left') break;
        if (how === 'shared') stdin.on('data', () => {});
      }
    } catch (error) {
      seen.error = error.message;
    }
    console.log(JSON.stringify({ ...seen, direct: stdin.bytesRead === 0 }));`,
});

function run(how: string, file = 'lines.txt', skip = 0) {
  const input = openSync(join(project, file), 'r');
  try {
    readSync(input, Buffer.alloc(skip + 1), 0, skip, null);
    const options = { cwd: project, encoding: 'utf8', maxBuffer: Infinity } as const;
    return JSON.parse(
      execFileSync(process.execPath, ['read.mjs', how], { ...options, stdio: [input, 'pipe', 'inherit'] }),
    );
  } finally {
    closeSync(input);
  }
}

test('a redirected file is read directly, from where its descriptor is', () => {
  expect(run('whole', 'lines.txt', 3)).toEqual({ lines: LINES.slice(1), ended: true, direct: true });
  expect(run('whole', 'lines.gz')).toEqual({ lines: LINES, ended: true, direct: true });
  expect(run('left')).toEqual({ lines: [LINES[0]], direct: true });
});

test('bytes that the stream has, or has asked for, are not lost', () => {
  expect(run('peeked')).toEqual({ lines: ['', ...LINES.slice(1)], ended: true, direct: false });
  expect(run('asked')).toEqual({ lines: LINES, ended: true, direct: false });
});

test('a second reader fails the job, and takes no rows from it unnoticed', () => {
  const { lines, error } = run('shared');
  expect(error).toContain('other code read or closed it');
  expect(lines).toEqual(LINES.slice(0, lines.length));
});
