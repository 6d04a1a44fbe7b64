import type { Advice, Context, ContextOptions } from 'millrace';
import { expect } from 'vitest';
import { withContext } from '../support/contexts.js';

export type Job = (ctx: Context) => Promise<unknown>;

export function adviceOf(job: Job, options: ContextOptions = {}): Promise<Advice[]> {
  return withContext({ advice: false, ...options }, async (ctx) => {
    await job(ctx);
    return ctx.advice();
  });
}

/** The job raises this rule and no other, at a line of a test. Gives the message. */
export async function fires(rule: Advice['rule'], job: Job, options?: ContextOptions): Promise<string> {
  const advice = await adviceOf(job, options);
  expect(advice).toEqual([{ rule, message: expect.any(String), site: expect.anything() }]);
  expect(advice[0].site?.file).toContain('.test.ts');
  return advice[0].message;
}

export async function silent(job: Job, options?: ContextOptions): Promise<void> {
  expect(await adviceOf(job, options)).toEqual([]);
}

/** Takes at least 5 ms by the clock, however fast or busy the machine is. */
export function costly<T>(row: T): T {
  for (const end = performance.now() + 5; performance.now() < end; );
  return row;
}
