import type { Engine } from '../driver/engine.js';
import type { ArrowReadOptions, ArrowTable } from '../formats/arrow/options.js';
import type { FileSource } from '../io/files.js';
import { deferred } from '../lineage/node.js';
import type { RecordFileOptions } from '../operators/file-options.js';
import { checkOptions, PARTITION_COUNT } from './arguments.js';
import { AVRO_READ } from './binary-arguments.js';
import { Dataset } from './dataset.js';
import { readFiles } from './file-arguments.js';

export type Bytes = ArrayBufferView | ArrayBuffer;
export type ArrowSource = FileSource | Bytes | ArrowTable;

export interface ArrowOptions extends RecordFileOptions, ArrowReadOptions {}

/** A copy, if the source is bytes. */
export function blobOf(source: unknown): Blob | undefined {
  return ArrayBuffer.isView(source) || source instanceof ArrayBuffer ? new Blob([source as BlobPart]) : undefined;
}

export function readArrow<T>(
  engine: Engine,
  source: ArrowSource,
  given: ArrowOptions | number | undefined,
): Dataset<T> {
  const { schema, toArrowIPC } = Object(source);
  const held = schema?.fields || toArrowIPC ? (source as ArrowTable) : blobOf(source);
  if (!held) return readFiles<T, ArrowOptions>(engine, 'arrow', source as FileSource, given, AVRO_READ);
  const options = checkOptions<ArrowReadOptions & { partitions?: number }>(given, {
    ...AVRO_READ,
    partitions: PARTITION_COUNT,
  });
  const node = deferred([], { records: true }, async (planning, here) => {
    const { arrowInMemory } = await import('../operators/arrow.js');
    return here(await arrowInMemory(engine, held, options, planning));
  });
  return new Dataset(engine, node);
}
