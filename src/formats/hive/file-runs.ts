import type { PartChunk } from '../format.js';

/**
 * The second half of a partitioned save. Its pairs come sorted by path, so a task has one file open at a time. `rows`
 * are the values alone, and `files` cuts those same chunks, whoever has passed them on, into the rows of each path.
 */
export function fileRuns(pairs: AsyncIterable<readonly unknown[]>, spellings?: ReadonlyMap<string, string>) {
  /** The path of each chunk that has been given out and not yet come back. */
  const paths: string[] = [];

  async function* rows(): AsyncGenerator<unknown[]> {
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

  /** Each file's rows must be used up before the next file is asked for. */
  async function* files(chunks: AsyncIterable<PartChunk>): AsyncGenerator<[string, AsyncIterable<PartChunk>]> {
    const source = chunks[Symbol.asyncIterator]();
    let next = await source.next();
    async function* run(path: string): AsyncGenerator<PartChunk> {
      for (; !next.done && paths[0] === path; next = await source.next()) {
        paths.shift();
        yield next.value;
      }
    }
    while (!next.done) {
      const [path] = paths;
      const directory = path.slice(0, path.lastIndexOf('/') + 1);
      yield [(spellings?.get(directory) ?? directory) + path.slice(directory.length), run(path)];
    }
  }

  return { rows: rows(), files };
}
