/**
 * Times a job on a new context, once its workers have started, and closes the context.
 * @param {import('millrace').Context} ctx
 * @param {(ctx: import('millrace').Context) => Promise<unknown>} job
 */
export async function timed(ctx, job) {
  try {
    await ctx.range(4).foreach(() => new Promise((resolve) => setTimeout(resolve, 15)));
    const start = performance.now();
    const answer = await job(ctx);
    return { ms: performance.now() - start, answer, advice: ctx.advice() };
  } finally {
    await ctx.close();
  }
}
