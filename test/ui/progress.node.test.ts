import { describe, expect, test } from 'vitest';
import { linkedProject, run, writeFiles } from '../support/processes.js';

const project = writeFiles(linkedProject(), {
  'job.mjs': `
    import { createContext } from 'millrace';
    const [options, ms, ending] = JSON.parse(process.env.CASE);
    const ctx = createContext({ workers: 0, advice: false, ...options });
    const sleep = (time) => new Promise((resolve) => setTimeout(resolve, time));
    process.stdout.write('Counting: ');
    await ctx.range(1).foreach(async () => {
      await sleep(ms);
      console.log('half');
      console.error('way');
      await sleep(300);
      if (ending === 'exit') process.exit();
    });
    console.log('done');`,
  'query.mjs': `
    import { createContext } from 'millrace';
    import { stream } from 'millrace/stream';
    const slow = stream(createContext({ workers: 0 }), [1]).map((n) => new Promise((end) => setTimeout(end, 700, n)));
    for await (const n of slow) console.log('row ' + n);`,
});
const COMMAND = `"${process.execPath}" job.mjs 2>&1`;
const env = (given: unknown[]) => ({ CASE: JSON.stringify(given), TERM: 'xterm' });
const piped = (...given: unknown[]) => run('sh', ['-c', COMMAND], project, env(given));
const onTerminal = (...given: unknown[]) => run('script', ['-qec', COMMAND, '/dev/null'], project, env(given));

/** What a terminal shows after this output. */
function screenOf(output: string): string[] {
  const lines: string[][] = [[]];
  let [column, saved] = [0, 0];
  for (const [token] of output.replaceAll('\x1b', '␛').matchAll(/␛(?:[78]|\[[?\d]*\w)|./gsu)) {
    const line = lines[lines.length - 1];
    if (token === '\n') lines.push([]);
    else if (token === '\r') column = 0;
    else if (token === '␛7') saved = column;
    else if (token === '␛8') column = saved;
    else if (token === '␛[K') line.length = column;
    else if (token[0] !== '␛') line[column++] = token;
  }
  return lines.map((line) => line.join(''));
}

describe.runIf(process.platform === 'linux').concurrent('the progress bar', () => {
  test("is drawn on a terminal, and leaves only the program's own output", async () => {
    const output = await onTerminal({}, 700);
    expect(output).toMatch(/░ {2}1\/2 tasks .* foreach at job\.mjs:7/);
    expect(screenOf(output)).toEqual(['Counting: half', 'way', 'done', '']);
  });

  test('is erased when the process exits in the middle of a job', async () => {
    const output = await onTerminal({}, 700, 'exit');
    expect(output.split('way')[1]).toContain('░');
    expect(screenOf(output)).toEqual(['Counting: half', 'way', '']);
  });

  test('is off when piped, or when told to be', async () => {
    expect(await piped({}, 2100)).toBe('Counting: half\nway\ndone\n');
    expect(await onTerminal({ progress: false }, 500)).toBe('Counting: half\r\nway\r\ndone\r\n');
  });

  test("is not drawn for a stream's batches", async () => {
    const command = COMMAND.replace('job.mjs', 'query.mjs');
    expect(await run('script', ['-qec', command, '/dev/null'], project, env([]))).toBe('row 1\r\n');
  });

  test('becomes plain lines when it is asked for in a log', async () => {
    const output = await piped({ progress: true }, 2100);
    expect(output).toMatch(/1\/2 tasks .*\n/);
    expect(output).not.toContain('\x1b');
  });
});
