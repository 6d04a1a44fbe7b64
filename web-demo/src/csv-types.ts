import type { Context } from 'millrace';
import { columnsOf } from './query/columns.js';
import { bytesOf, read, type Source } from './source.js';

/** Up to this size, inferring from every row costs only seconds. */
const WHOLE_INFERENCE_BYTES = 32 << 20;
const HEAD_BYTES = 1 << 20;
const LF = 10;

/**
 * Reader options that give a large CSV the types of its start. A later field that does not fit is a bad row, with its
 * line. Empty where the whole input is to be inferred.
 */
export async function typesOfStart(ctx: Context, source: Source, signal: AbortSignal): Promise<object> {
  const { files, format, options } = source;
  if (format !== 'csv' || bytesOf(source) <= WHOLE_INFERENCE_BYTES || /"(infer|schema)"/.test(options)) return {};
  const head = new Uint8Array(await files[0].slice(0, HEAD_BYTES).arrayBuffer());
  const start = new File([head.subarray(0, head.lastIndexOf(LF) + 1)], `start of ${files[0].name}`);
  // Gzip cannot be cut like this, and any real fault shows again when the whole is read.
  const rows = await read(ctx, { ...source, files: [start], skipBadRows: true })
    .collect({ signal })
    .catch(() => []);
  const typed = columnsOf(rows).filter(({ type }) => type !== 'text' && type !== 'mixed');
  if (rows.length === 0) return {};
  return { infer: false, schema: Object.fromEntries(typed.map(({ path, type }) => [path[0], type])) };
}
