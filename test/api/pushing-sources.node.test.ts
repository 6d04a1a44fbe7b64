import { spawn } from 'node:child_process';
import { EventEmitter, on, once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { createInterface as promisedInterface } from 'node:readline/promises';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { rejection, suiteContext } from '../support/contexts.js';

const warnings = [];
const ctx = suiteContext({ workers: 1, warnings: ({ code }) => void warnings.push(code) });
const LINES = Array.from({ length: 5000 }, (_, n) => `line ${n}`);
const text = () => Readable.from(LINES.map((line) => `${line}\n`));

/** Each takes its source at once, and gives a function that reads it, after a whole job has run. */
const TAKERS = {
  from(source) {
    const data = ctx.from(source);
    return () =>
      ctx
        .range(1)
        .count()
        .then(() => data.collect());
  },
  microBatches(source) {
    const batches = ctx.microBatches(source);
    return async () => {
      const rows = [];
      await ctx.range(1).count();
      for await (const batch of batches) rows.push(...(await batch.collect()));
      return rows;
    };
  },
};

describe.each(Object.entries(TAKERS))('%s', (_name, take) => {
  test.each([
    ['readline', () => createInterface({ input: text() })],
    ['readline/promises', () => promisedInterface({ input: text() })],
    ['a function that makes a readline', () => () => createInterface({ input: text() })],
    ['a flowing stream', () => Readable.from(LINES).on('data', () => {})],
  ])('misses no row of %s', async (_, make) => {
    expect([await take(make())(), warnings]).toEqual([LINES, []]);
  });

  test('misses no event', async () => {
    const emitter = new EventEmitter();
    const read = take(on(emitter, 'row', { close: ['end'] }));
    for (const event of ['row', 'row', 'end']) emitter.emit(event, 1);
    expect(await read()).toEqual([[1], [1]]);
  });

  test('has the output of a child process that has exited', async () => {
    const child = spawn(process.execPath, ['-p', '"printed"']);
    const read = take(child.stdout.setEncoding('utf8'));
    await once(child, 'exit');
    expect(await read()).toEqual(['printed\n']);
  });

  test.each([
    ['a stream', (input) => input],
    ['a readline', (input) => createInterface({ input })],
  ])('rejects with the error of %s that failed early', async (_, wrap) => {
    const input = createReadStream('no such file');
    const read = take(wrap(input));
    await new Promise<void>((resolve) => input.on('close', resolve));
    expect((await rejection(read())).code).toBe('ENOENT');
  });

  test('refuses a source that has ended', async () => {
    const [lines, stream] = [createInterface({ input: text() }), text().resume()];
    await Promise.all([once(lines, 'close'), once(stream, 'end')]);
    for (const source of [lines, stream]) expect((await rejection(take(source)())).code).toBe('SOURCE_SPENT');
  });

  test('warns of a readline that has given lines already', async () => {
    const input = new Readable({ read() {} });
    const lines = createInterface({ input });
    input.push('missed\n');
    await once(input, 'data');
    const read = take(lines);
    for (const chunk of ['seen\n', null]) input.push(chunk);
    expect([await read(), warnings.splice(0)]).toEqual([['seen'], ['MISSED_ROWS']]);
  });
});
