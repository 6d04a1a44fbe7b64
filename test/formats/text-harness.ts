import type { MillraceError } from '../../src/errors.js';
import type { PlanEnv, Reader, Writer } from '../../src/formats/format.js';
import type { FileRef } from '../../src/io/bytes.js';

export type Content = string | Uint8Array;

export interface Setting {
  readonly partitions?: number;
  /** The size of the chunks in which files arrive. */
  readonly chunk?: number;
  readonly memory?: number;
}

export const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text);
export const latin1 = (text: string): Uint8Array => Uint8Array.from(text, (character) => character.charCodeAt(0));

export function utf16(text: string, littleEndian: boolean): Uint8Array {
  const view = new DataView(new ArrayBuffer(text.length * 2));
  for (let at = 0; at < text.length; at++) view.setUint16(at * 2, text.charCodeAt(at), littleEndian);
  return new Uint8Array(view.buffer);
}

export async function gzip(content: Content): Promise<Uint8Array> {
  const stream = new Blob([content as BlobPart]).stream().pipeThrough(new CompressionStream('gzip'));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

export function memoryEnv(
  reader: Reader<never, never> | undefined,
  { partitions, chunk = 50_000, memory = 2 ** 26 }: Setting,
) {
  const counts: Record<string, number> = {};
  const examples: string[] = [];
  const state = { open: 0, bytesRead: 0 };
  const env: PlanEnv = {
    classes: [],
    memory,
    partitions,
    parallelism: 2,
    count(counter, amount, example) {
      counts[counter] = (counts[counter] ?? 0) + amount;
      if (example) examples.push(example);
    },
    load: () => import('../../src/io/compression/zstd-reader/index.js'),
    survey: (requests) => Promise.all(requests.map((request) => reader?.survey?.(structuredClone(request), env))),
    async open(file) {
      const bytes = file.location as Uint8Array;
      state.open++;
      return {
        async read(start, end) {
          state.bytesRead += Math.min(end, bytes.length) - start;
          return bytes.slice(start, end);
        },
        async *stream(start) {
          // One buffer for all chunks, as real files have, so that a reader that keeps a chunk is caught.
          const buffer = new Uint8Array(Math.min(chunk, bytes.length));
          for (let at = start; at < bytes.length; at += chunk) {
            const part = bytes.subarray(at, at + chunk);
            state.bytesRead += part.length;
            buffer.set(part);
            yield buffer.subarray(0, part.length);
          }
        },
        close: async () => void state.open--,
      };
    },
  };
  return { env, counts, examples, state };
}

/** Plans and reads files held in memory. Scanners are stopped and resumed at every third row. */
export async function read<Options>(
  format: Reader<Options, never> | Reader<Options, unknown>,
  input: Content | Record<string, Content>,
  options: NoInfer<Options>,
  setting: Setting = {},
) {
  const reader = format as Reader<Options, never>;
  const named = typeof input === 'string' || input instanceof Uint8Array ? { data: input } : input;
  const files = Object.entries(named).map(([name, content]): FileRef => {
    const location = typeof content === 'string' ? utf8(content) : content;
    return { name, size: location.length, seekable: true, location };
  });
  const { env, counts, examples, state } = memoryEnv(reader as Reader<never, never>, setting);
  const parts: unknown[][] = [];
  let failure: unknown;
  try {
    for (const split of await reader.plan(files, options, env)) {
      const rows: unknown[] = [];
      parts.push(rows);
      for await (const chunk of reader.read(split, env)) {
        if ('scan' in chunk) while (chunk.scan((row) => (rows.push(row) % 3 === 0 ? true : undefined)));
        else for (const row of chunk) rows.push(row);
      }
    }
  } catch (error) {
    failure = Object.assign(error as Error, { bytesRead: state.bytesRead });
  }
  if (state.open !== 0) throw new Error(`${state.open} files were left open`);
  if (failure) throw failure;
  return { rows: parts.flat(), parts, counts, examples, bytesRead: state.bytesRead };
}

/** The error that `work` fails with. */
export function failure(work: Promise<unknown>): Promise<MillraceError & { line?: number; bytesRead: number }> {
  return work.then(
    () => Promise.reject(new Error('It did not fail')),
    (error) => error,
  );
}

/** Writes `parts` as one file: whole if there is one part, and otherwise as fragments. */
export async function write<Options, Layout>(
  writer: Writer<Options, Layout, void>,
  parts: readonly (readonly unknown[])[],
  options: Options,
) {
  const { env, counts } = memoryEnv(undefined, {});
  const layout = writer.layout(options, writer.needsSample(options) ? parts[0].slice(0, 10) : []);
  const collect = async (fill: (sink: { write(bytes: Uint8Array): Promise<void> }) => Promise<void>) => {
    const chunks: BlobPart[] = [];
    await fill({ write: async (bytes) => void chunks.push(bytes.slice()) });
    return new Uint8Array(await new Blob(chunks).arrayBuffer());
  };
  const fragment = parts.length > 1;
  const written = await Promise.all(
    parts.map((rows) => collect((sink) => writer.write(once(rows), sink, { layout, fragment }, env))),
  );
  const fragments = written.map((bytes) => ({ summary: undefined, bytes: () => once(bytes) }));
  const bytes = fragment ? await collect((sink) => writer.assemble(fragments, sink, layout)) : written[0];
  return { text: new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes), counts };
}

async function* once<T>(value: T): AsyncGenerator<T> {
  yield value;
}
