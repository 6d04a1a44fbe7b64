import { BadLines } from '../../../src/calls/bad-lines.js';
import type { MillraceError } from '../../../src/errors.js';
import type { Chunk } from '../../../src/formats/format.js';
import type { StreamReader } from '../../../src/formats/text/streams.js';
import { byteStream } from '../../../src/io/byte-streams.js';
import { memoryEnv } from '../text-harness.js';

// biome-ignore lint/suspicious/noExplicitAny: any format's
export type AnyReader = StreamReader<any, any>;

/** All that a user could see of one reading. */
async function observe(reader: AnyReader, letters: boolean, read: (env: never) => AsyncIterable<Chunk>) {
  const { env, counts } = memoryEnv(reader as never, {});
  const examples: Record<string, string | undefined> = {};
  const dead: unknown[] = [];
  const sink = { add: (row: unknown) => void dead.push(row), relieve: () => undefined };
  const count = (counter: string, amount: number, example?: string) => {
    // A warning is told once, however often it is raised.
    env.count(counter, counter.startsWith('warning') ? 0 : amount);
    examples[counter] ??= example;
  };
  const badInput = letters ? { ...sink, follow: (window: never) => new BadLines(window, sink, new Map()) } : undefined;
  const rows: unknown[] = [];
  try {
    for await (const chunk of read({ ...env, count, badInput } as never)) {
      if ('scan' in chunk) while (chunk.scan((row) => (rows.push(row) % 3 === 0 ? true : undefined)));
      else rows.push(...chunk);
    }
  } catch (error) {
    const { code, message, line } = error as MillraceError & { line?: number };
    if (!code) throw error;
    return { error: { code, message, line } };
  }
  return { rows, counts, examples, dead };
}

export function asFile(reader: AnyReader, bytes: Uint8Array, options: object, letters = false) {
  return observe(reader, letters, async function* (env) {
    const file = { name: 'data', size: bytes.length, seekable: false, location: bytes };
    for (const split of await reader.plan([file], options, env)) yield* reader.read(split, env);
  });
}

/** `sizes` are those that are wished for the blocks, in turn. */
export function asStream(
  reader: AnyReader,
  source: Iterator<unknown> | AsyncIterator<unknown>,
  options: { encoding?: string },
  { sizes = [1 << 16], letters = false, onBlock = () => {} } = {},
) {
  return observe(reader, letters, async function* (env) {
    const stream = reader.openStream(
      byteStream('data', () => source.next(), options.encoding),
      options,
      env,
    );
    try {
      const shared = structuredClone(await stream.split(false));
      for (let at = 0, done = false; !done; at++) {
        const block = structuredClone(await stream.next({ bytes: sizes[at % sizes.length] }));
        yield* reader.read(reader.splitOfBlock(shared, block, env), env);
        onBlock();
        done = block.done;
      }
    } finally {
      stream.close();
    }
  });
}

/** It uses one buffer for all chunks, as some sources do. */
export function* chunksOf(content: Uint8Array | string, sizes: readonly number[]): Generator<Uint8Array | string> {
  const buffer = new Uint8Array(Math.max(...sizes));
  for (let at = 0, turn = 0; at < content.length; turn++) {
    const part = content.slice(at, at + sizes[turn % sizes.length]);
    at += part.length;
    if (typeof part !== 'string') buffer.set(part);
    yield typeof part === 'string' ? part : buffer.subarray(0, part.length);
  }
}
