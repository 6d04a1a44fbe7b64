import { type Context, type ContextOptions, createContext } from 'millrace';
import { afterAll } from 'vitest';

/** A context that is closed when the enclosing suite ends. */
export function suiteContext(options: ContextOptions = {}): Context {
  const ctx = createContext({ workers: 2, ...options });
  afterAll(() => ctx.close());
  return ctx;
}

/** Runs `body` with a context of its own. */
export async function withContext<T>(options: ContextOptions, body: (ctx: Context) => Promise<T>): Promise<T> {
  const ctx = createContext({ workers: 2, ...options });
  try {
    return await body(ctx);
  } finally {
    await ctx.close();
  }
}

export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** What a promise rejects with. Fails if it resolves. */
export function rejection(promise: Promise<unknown>) {
  return promise.then(
    (value) => Promise.reject(new Error(`Expected a rejection, but got ${String(value)}.`)),
    (error) => error,
  );
}
