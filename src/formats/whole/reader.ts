import { MillraceError } from '../../errors.js';
import type { FileRef } from '../../io/bytes.js';
import { concat } from '../../io/concat.js';
import { findInvalidUtf8, NOT_UTF8, strictUtf8Decoder } from '../../io/encoding.js';
import { keysOf } from '../../io/file-keys.js';
import { planRanges } from '../../io/splits.js';
import type { FormatEnv, Reader } from '../format.js';
import { type DecodingOptions, TextFile } from '../text/text-file.js';

export interface WholeOptions extends Pick<DecodingOptions, 'encoding' | 'invalidBytes'> {
  /** Whether to give the bytes as they are stored, and not text. */
  readonly binary?: boolean;
}

export interface WholeSplit {
  readonly files: readonly Keyed[];
  readonly options: WholeOptions;
}

type Keyed = FileRef & { readonly key: string };

/** Under V8's limit on the length of a string. */
const MAX_TEXT_BYTES = 500 << 20;

/** Gives `[name, content]` for each file. */
export const reader: Reader<WholeOptions, WholeSplit> = {
  async plan(files, options, env) {
    const keyed = keysOf(files).map((key, at) => ({ ...files[at], key }));
    const splits = await planRanges(keyed, env, () => false);
    return splits.map((ranges) => ({ files: ranges.map(({ file }) => file as Keyed), options }));
  },

  async *read({ files, options }, env) {
    for (const file of files) {
      yield [[file.key, options.binary ? await readBytes(file, env) : await readText(file, options, env)]];
    }
  },
};

async function readBytes(file: FileRef, env: FormatEnv): Promise<Uint8Array> {
  if ((file.size ?? 0) > env.memory) throw tooLarge(file, env.memory);
  const source = await env.open(file);
  try {
    return await (file.size === undefined ? gather(source.stream(0), file, env.memory) : source.read(0, file.size));
  } finally {
    await source.close();
  }
}

async function readText(file: FileRef, options: WholeOptions, env: FormatEnv): Promise<string> {
  const text = await TextFile.open(file, { ...options, anyText: true }, env);
  try {
    const bytes = await gather(text.chunks(), file, Math.min(env.memory, MAX_TEXT_BYTES));
    try {
      return strictUtf8Decoder().decode(bytes);
    } catch {
      throw await text.errorAt({ start: 0, offset: findInvalidUtf8(bytes) }, 'AMBIGUOUS_INPUT', NOT_UTF8);
    }
  } finally {
    await text.close();
  }
}

async function gather(chunks: AsyncIterable<Uint8Array>, file: FileRef, limit: number): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > limit) throw tooLarge(file, limit);
    parts.push(new Uint8Array(chunk));
  }
  return parts.length === 1 ? parts[0] : concat(parts);
}

function tooLarge({ name }: FileRef, limit: number): MillraceError {
  const remedy =
    limit === MAX_TEXT_BYTES ? 'Read it by lines with textFile.' : 'Raise `memory`, or read it by lines with textFile.';
  const message = `${name} holds more than the ${Math.floor(limit)} bytes that one task can keep as a single value. ${remedy}`;
  return new MillraceError('LIMIT_EXCEEDED', message, { file: name });
}
