import { rowsOf } from '../../../src/columns/batch-rows.js';
import type { ColumnChunk } from '../../../src/columns/column.js';
import type { Format, PlanEnv } from '../../../src/formats/format.js';
import type { FileRef } from '../../../src/io/bytes.js';
import { concat } from '../../../src/io/concat.js';
import type { Demand } from '../../../src/schema/demand.js';

export interface Setup extends Partial<Pick<PlanEnv, 'classes' | 'memory' | 'partitions'>> {
  seekable?: boolean;
  demand?: Demand;
  /** Reads through `readColumns`, and hears of each chunk. */
  onColumns?(chunk: ColumnChunk): void;
  /** Hears of every range that is read. */
  onRead?(start: number, end: number): void;
}

function environment({ classes = [], memory = 2 ** 26, partitions, onRead }: Setup) {
  const env = {
    classes,
    memory,
    partitions,
    parallelism: 2,
    openFiles: 0,
    count() {},
    survey: async () => [],
    async open({ location, seekable }: FileRef) {
      const bytes = location as Uint8Array;
      env.openFiles++;
      return {
        async read(start: number, end: number, into?: Uint8Array) {
          if (!seekable) throw new Error('read a range of a file that has none');
          onRead?.(start, end);
          const range = bytes.subarray(start, end);
          into?.set(range);
          return into?.subarray(0, range.length) ?? new Uint8Array(range);
        },
        // One buffer is used again and again, as the contract allows.
        async *stream(start: number) {
          const buffer = new Uint8Array(Math.max(61, bytes.length >> 4));
          for (let at = start; at < bytes.length; at += buffer.length) {
            const chunk = bytes.subarray(at, at + buffer.length);
            buffer.set(chunk);
            yield buffer.subarray(0, chunk.length);
          }
        },
        async close() {
          env.openFiles--;
        },
      };
    },
  };
  return env;
}

async function collectBytes<T>(write: (sink: { write(bytes: Uint8Array): Promise<void> }) => Promise<T>) {
  const parts: Uint8Array[] = [];
  const result = await write({ write: async (bytes) => void parts.push(bytes.slice()) });
  return { result, bytes: concat(parts) };
}

const refsOf = (files: readonly Uint8Array[], seekable = true) =>
  files.map((bytes, i) => ({ name: `file-${i}`, size: bytes.length, seekable, location: bytes }));

/** Drives a format as the engine does, on files held in memory. */
export function inMemory({ reader, writer }: Required<Format>) {
  async function writePart(rows: readonly unknown[], layout: unknown, fragment: boolean, setup: Setup) {
    async function* batches() {
      for (let i = 0; i < rows.length; i += 500) yield rows.slice(i, i + 500);
    }
    return collectBytes((sink) => writer.write(batches(), sink, { layout, fragment }, environment(setup)));
  }

  const layoutOf = (options: object, rows: readonly unknown[]) =>
    structuredClone(writer.layout(options, writer.needsSample(options) ? rows.slice(0, 100) : []));

  async function readPartitions(files: readonly Uint8Array[], options: object = {}, setup: Setup = {}) {
    const env = environment(setup);
    const refs = refsOf(files, setup.seekable);
    const partitions: unknown[][] = [];
    try {
      for (const split of structuredClone(await reader.plan(refs, options, env))) {
        const rows: unknown[] = [];
        const columns = setup.onColumns && reader.readColumns?.(split, env);
        for await (const chunk of columns ?? reader.read(split, env, setup.demand)) {
          if (columns) setup.onColumns?.(chunk as ColumnChunk);
          if ('names' in chunk) for (const row of rowsOf(chunk)) rows.push(row);
          else if (!('scan' in chunk)) for (const row of chunk) rows.push(row);
          // Stopping at every seventh row shows that a scanner goes on where it left off.
          else while (chunk.scan((row) => (rows.push(row) % 7 === 0 ? true : undefined)));
        }
        partitions.push(rows);
      }
    } finally {
      // biome-ignore lint/correctness/noUnsafeFinally: a leak should fail the test even where an error is expected
      if (env.openFiles !== 0) throw new Error('a file was left open');
    }
    return partitions;
  }

  return {
    readPartitions,
    read: async (bytes: Uint8Array, options?: object, setup?: Setup) =>
      (await readPartitions([bytes], options, setup)).flat(),
    write: async (rows: readonly unknown[], options: object = {}, setup: Setup = {}) =>
      (await writePart(rows, layoutOf(options, rows), false, setup)).bytes,
    /** The options must give every type. */
    async writeChunks(chunks: readonly ColumnChunk[], options: object) {
      async function* all() {
        yield* chunks;
      }
      const part = { layout: layoutOf(options, []), fragment: false };
      return (await collectBytes(async (sink) => writer.writeColumns?.(all(), sink, part, environment({})))).bytes;
    },
    fieldsOf: async (files: readonly Uint8Array[], options: object = {}) =>
      reader.fields?.(await reader.plan(refsOf(files), options, environment({}))),
    async writeInFragments(parts: readonly (readonly unknown[])[], options: object = {}, setup: Setup = {}) {
      const layout = layoutOf(options, parts.flat());
      const written = await Promise.all(parts.map((rows) => writePart(rows, layout, true, setup)));
      const fragments = written.map(({ result, bytes }) => ({
        summary: structuredClone(result),
        async *bytes() {
          yield bytes;
        },
      }));
      return (await collectBytes((sink) => writer.assemble(fragments, sink, layout))).bytes;
    },
  };
}
