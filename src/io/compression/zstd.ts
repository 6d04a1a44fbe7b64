import { ZSTDDecoder } from 'zstddec';
import { concat } from '../concat.js';
import { initWithoutFetch } from './zstddec-start.js';

let loading: Promise<ZSTDDecoder | undefined> | undefined;

async function loadWasm(): Promise<ZSTDDecoder | undefined> {
  const decoder = new ZSTDDecoder();
  try {
    await initWithoutFetch(decoder);
    return decoder;
  } catch {
    return undefined;
  }
}

/** Unpacks data that is expected to fit in `capacity` bytes. Undefined if it is longer than `limit`. */
export async function unzstd(input: Uint8Array, capacity: number, limit: number): Promise<Uint8Array | undefined> {
  loading ??= loadWasm();
  const output = (await loading)?.decode(input, Math.max(capacity, 1));
  if (output?.length) return output;

  // WebAssembly is forbidden, or it failed, which it reports only as empty output. This decoder says why.
  const { Decompress } = await import('fzstd');
  const parts: Uint8Array[] = [];
  let length = 0;
  const stream = new Decompress((part) => {
    length += part.length;
    if (length > limit) throw new RangeError('too long');
    parts.push(part.slice());
  });
  try {
    stream.push(input, true);
  } catch (error) {
    if (length > limit) return undefined;
    throw error;
  }
  return concat(parts);
}
