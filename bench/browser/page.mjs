// Runs in Chromium. A peer's time runs from before its code is loaded until its answer is there, unless
// the job times itself.

/** @type {Record<string, (job: string, files: File[], options?: object) => Promise<unknown>>} */
const peers = {
  async millrace(job, files, options) {
    const [{ createContext }, jobs] = await Promise.all([import('millrace'), import('../peers/millrace-jobs.mjs')]);
    const ctx = createContext(options);
    const answer = await jobs[job](ctx, ...files);
    await ctx.close();
    return answer;
  },

  // The build that DuckDB-Wasm picks for a page that is not cross-origin isolated. It has one thread.
  async 'duckdb-wasm'(job, files) {
    const [duckdb, jobs] = await Promise.all([import('@duckdb/duckdb-wasm'), import('../peers/duckdb-jobs.mjs')]);
    const db = new duckdb.AsyncDuckDB(new duckdb.VoidLogger(), new Worker('/duckdb-browser-eh.worker.js'));
    await db.instantiate(new URL('/duckdb-eh.wasm', location.href).href);
    for (const file of files) {
      await db.registerFileHandle(file.name, file, duckdb.DuckDBDataProtocol.BROWSER_FILEREADER, true);
    }
    const connection = await db.connect();
    const query = async (sql) => (await connection.query(sql)).toArray().map((row) => row.toArray());
    return jobs[job](query, ...files.map((file) => file.name));
  },

  async arquero(job, files) {
    const jobs = await import('../peers/arquero-jobs.mjs');
    return jobs[job]({ read: (file) => file.text() }, ...files);
  },
};

/**
 * @param {string} peer
 * @param {import('../workloads.mjs').Workload} workload
 */
globalThis.measure = async (peer, { job, options }) => {
  // The browser reports only tasks of over 50 ms.
  let longestTask = 0;
  new PerformanceObserver((list) => {
    for (const { duration } of list.getEntries()) longestTask = Math.max(longestTask, duration);
  }).observe({ type: 'longtask' });
  const start = performance.now();
  const result = await peers[peer](job, [...document.querySelector('input').files], options);
  const seconds = (performance.now() - start) / 1000;
  await new Promise((resolve) => setTimeout(resolve, 100));
  return { seconds, longestTask, ...(Array.isArray(result) ? { answer: result } : result) };
};
