import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { withContext } from '../support/contexts.js';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

test('an iterator that is dropped frees its job and its source, and one whose next is held does not', () =>
  withContext({}, async (ctx) => {
    const closed = [];
    const open = (name) =>
      ctx
        .from(async function* () {
          try {
            for (let n = 0; ; n++) yield n;
          } finally {
            closed.push(name);
          }
        })
        [Symbol.asyncIterator]();
    const { next } = open('held');
    await next();
    await open('dropped').next();
    await expect.poll(() => [collect(), ctx.jobs[1].status][1], { timeout: 20_000 }).toBe('succeeded');
    expect([closed, ctx.jobs[0].status, (await next()).value]).toEqual([['dropped'], 'running', 1]);
  }));
