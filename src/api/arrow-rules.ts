// Apart from the sources, which a dataset's own file must not import.

import { MillraceError } from '../errors.js';
import type { ArrowWriteOptions } from '../formats/arrow/options.js';
import type { Target } from '../operators/actions.js';
import { saveAs } from '../operators/saving.js';
import { checkOptions, integer, oneOf, SIGNAL } from './arguments.js';
import { COLUMNS, PARQUET_WRITE } from './binary-arguments.js';
import type { ActionOptions } from './dataset-options.js';
import type { SaveOptions } from './save-arguments.js';

export interface SaveArrowOptions extends SaveOptions, ArrowWriteOptions {}
export interface ToArrowOptions extends ActionOptions, ArrowWriteOptions {}

export const ARROW_WRITE = {
  columns: COLUMNS,
  schema: PARQUET_WRITE.schema,
  format: oneOf('file', 'stream'),
  compression: oneOf('none', 'lz4', 'zstd'),
  batchSize: integer(1),
};

export async function toArrow(
  dataset: { target(options: ActionOptions): Target },
  given: ToArrowOptions | undefined,
): Promise<Uint8Array<ArrayBuffer>> {
  const { signal, ...options } = checkOptions(given, { ...ARROW_WRITE, signal: SIGNAL });
  const target = dataset.target({ signal });
  const chunks: Uint8Array[] = [];
  let room = target.engine.settings.maxResultSize;
  const write = (chunk: Uint8Array) => {
    room -= chunk.length;
    if (room >= 0) return void chunks.push(chunk);
    throw new MillraceError(
      'RESULT_TOO_LARGE',
      'toArrow would give more than maxResultSize. Raise that, or use saveAsArrow.',
    );
  };
  await saveAs(target, {
    format: 'arrow',
    extension: '',
    target: new WritableStream({ write }),
    options: { ...structuredClone(options), format: options.format ?? 'stream' },
  });
  return new Uint8Array(await new Blob(chunks as BlobPart[]).arrayBuffer());
}
