import { isBatch } from '../../columns/batch-rows.js';
import type { ByteSink } from '../../io/bytes.js';
import type { ZstdCompressor } from '../../io/compression/compressor.js';
import { concat } from '../../io/concat.js';
import { needsSample, notARecord, type RecordSchema, settleSchema, telling } from '../../schema/record-schema.js';
import { isRecord } from '../../schema/stored-values.js';
import type { FormatEnv, Writer } from '../format.js';
import { packLz4 } from './lz4-frame.js';
import { BatchParts, type Block, type Codec, END_OF_STREAM, fileEnd, fileStart, schemaMessage } from './messages.js';
import { Records } from './nested-builders.js';
import type { ArrowWriteOptions } from './options.js';
import { arrowFieldOf } from './types.js';

interface Layout extends RecordSchema {
  readonly isFile: boolean;
  readonly codec: Codec | undefined;
  readonly batchSize: number;
}

/** The lengths of the metadata and the body of each batch. */
type Summary = (readonly [head: number, body: number])[];

type ArrowWriter = Required<Writer<ArrowWriteOptions, Layout, Summary>>;

/** The larger leaves room within the least that any reader may hold. */
const [MIN_BATCH_BYTES, MAX_BATCH_BYTES] = [1 << 20, 12 << 20];
/** The most rows of columns that are added between two looks at the memory held. */
const MAX_STEP = 2048;

/** Puts the schema before what `writeBatches` writes, and the end after it. */
async function framed(layout: Layout, sink: ByteSink, writeBatches: () => Promise<Summary>): Promise<Summary> {
  const fields = layout.fields.map(({ name, type }) => arrowFieldOf(name, type));
  const start = concat(layout.isFile ? [fileStart(), schemaMessage(fields)] : [schemaMessage(fields)]);
  await sink.write(start);
  const summary = await writeBatches();
  let end = start.length;
  const blocks = summary.map(([head, body]): Block => {
    end += head + body;
    return [end - head - body, head, body];
  });
  await sink.write(concat(layout.isFile ? [END_OF_STREAM, fileEnd(fields, blocks)] : [END_OF_STREAM]));
  return summary;
}

async function packerOf(codec: Codec, env: FormatEnv): Promise<(bytes: Uint8Array) => Uint8Array> {
  const zstd = () => env.load?.('zstd') as Promise<ZstdCompressor>;
  const pack = codec === 'lz4' ? packLz4 : await (await zstd()).blockCompressor();
  const lengthOf = ({ length }: Uint8Array) => new Uint8Array(BigInt64Array.of(BigInt(length)).buffer);
  return (bytes) => (bytes.length === 0 ? bytes : concat([lengthOf(bytes), pack(bytes)]));
}

const write: ArrowWriter['writeColumns'] = (chunks, sink, { layout, fragment }, env) => {
  const { fields, selected, codec, batchSize } = layout;
  const meter = { bytes: 0 };
  const records = new Records(fields, '', selected, meter);
  // Buffers double as they grow, and a message is one more copy.
  const batchBytes = Math.min(MAX_BATCH_BYTES, Math.max(MIN_BATCH_BYTES, env.memory / 4));
  const summary: Summary = [];
  let rows = 0;
  const isFull = () => rows >= batchSize || meter.bytes >= batchBytes;
  const addRows = (chunk: readonly unknown[], start: number): number => {
    let next = start;
    for (; next < chunk.length && !isFull(); next++, rows++) {
      const row = chunk[next];
      if (!isRecord(row)) throw notARecord(row);
      records.add(row);
    }
    return next;
  };
  const writeBatches = async (): Promise<Summary> => {
    const pack = codec && (await packerOf(codec, env));
    const flush = (): Promise<void> => {
      const parts = new BatchParts();
      records.drain(parts);
      if (pack) parts.buffers = parts.buffers.map(pack);
      const { bytes, head } = parts.encode(rows, codec);
      summary.push([head, bytes.length - head]);
      rows = meter.bytes = 0;
      return sink.write(bytes);
    };
    for await (const chunk of chunks) {
      for (let next = 0; next < (isBatch(chunk) ? chunk.rows : chunk.length); ) {
        if (isBatch(chunk)) {
          const fitting = rows === 0 ? 1 : Math.ceil((batchBytes / meter.bytes - 1) * rows);
          const count = Math.min(chunk.rows - next, MAX_STEP, fitting, batchSize - rows);
          records.addBatch(chunk, next, next + count);
          next += count;
          rows += count;
        } else next = addRows(chunk, next);
        if (isFull()) await flush();
      }
    }
    if (rows > 0) await flush();
    return summary;
  };
  return fragment ? writeBatches() : framed(layout, sink, writeBatches);
};

export const writer: ArrowWriter = {
  needsSample,
  telling,
  keepsTimes: true,

  layout(options, sample) {
    const { format, compression = 'none', batchSize = 65_536 } = options;
    const codec = compression === 'none' ? undefined : compression;
    return { ...settleSchema(options, sample), isFile: format !== 'stream', codec, batchSize };
  },

  write,
  writeColumns: write,

  async assemble(fragments, sink, layout) {
    await framed(layout, sink, async () => {
      for (const fragment of fragments) for await (const bytes of fragment.bytes()) await sink.write(bytes);
      return fragments.flatMap(({ summary }) => summary);
    });
  },
};
