import { snappyUncompress } from 'hyparquet/src/snappy.js';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import { snappyCompressor, snappyUncompressor } from 'hysnappy';

let unpack: ((input: Uint8Array, length: number) => Uint8Array) | undefined;
let pack: ((input: Uint8Array) => Uint8Array) | undefined;

/** A content security policy may forbid WebAssembly. */
function wasmOr<T>(instantiate: () => T, fallback: T): T {
  try {
    return instantiate();
  } catch {
    return fallback;
  }
}

/** The unpacked length, with which Snappy data starts. */
export function snappyLength(input: Uint8Array): number {
  let length = 0;
  for (let i = 0; i < 5; i++) {
    length += (input[i] & 127) * 128 ** i;
    if (input[i] < 128) return length;
  }
  throw new Error('Snappy data does not start with its length');
}

export function unsnappy(input: Uint8Array): Uint8Array {
  unpack ??= wasmOr(snappyUncompressor, (bytes, length) => {
    const output = new Uint8Array(length);
    snappyUncompress(bytes, output);
    return output;
  });
  const length = snappyLength(input);
  try {
    return length === 0 ? new Uint8Array(0) : unpack(input, length);
  } catch (error) {
    // Damaged data may have stopped the WebAssembly instance halfway.
    unpack = undefined;
    throw error;
  }
}

export function snappy(input: Uint8Array): Uint8Array {
  pack ??= wasmOr(snappyCompressor, snappyCompress);
  return input.length === 0 ? new Uint8Array(1) : pack(input);
}
