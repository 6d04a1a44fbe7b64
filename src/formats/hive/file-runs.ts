import type { PartChunk } from '../format.js';

/**
 * The second half of a partitioned save that is shuffled. Its pairs come sorted by path, so a task has one file open at
 * a time. `rows` are the values alone, and `files` hands those same chunks to a `write` for each path.
 */
export function fileRuns(pairs: AsyncIterable<readonly unknown[]>) {
  /** The path of each chunk that has been given out and not yet come back. */
  const paths: string[] = [];

  async function* rows(): AsyncGenerator<PartChunk> {
    for await (const batch of pairs as AsyncIterable<readonly (readonly [string, unknown])[]>) {
      for (let at = 0; at < batch.length; ) {
        const [path] = batch[at];
        const run: unknown[] = [];
        for (; at < batch.length && batch[at][0] === path; at++) run.push(batch[at][1]);
        paths.push(path);
        yield run;
      }
    }
  }

  async function files<T>(
    chunks: AsyncIterable<PartChunk>,
    write: (path: string, chunks: AsyncIterable<PartChunk>) => Promise<T>,
  ): Promise<T[]> {
    const source = chunks[Symbol.asyncIterator]();
    let next = await source.next();
    async function* run(path: string): AsyncGenerator<PartChunk> {
      for (; !next.done && paths[0] === path; next = await source.next()) {
        paths.shift();
        yield next.value;
      }
    }
    const written: T[] = [];
    while (!next.done) written.push(await write(paths[0], run(paths[0])));
    return written;
  }

  return { rows: rows(), files };
}
