// Imported on demand: loading Brotli unpacks its dictionary, which takes longer than all the rest of this format.
// The package's index would also start WebAssembly, which a page may forbid, and only the index has types.

// @ts-expect-error see above
import { decompressBrotli as brotli } from 'hyparquet-compressors/src/brotli.js';
// @ts-expect-error see above
import { decompressLz4 as lz4, decompressLz4Raw as lz4Raw } from 'hyparquet-compressors/src/lz4.js';

type Decompress = (input: Uint8Array, length: number) => Uint8Array;

export const decompressBrotli: Decompress = brotli;
export const decompressLz4: Decompress = lz4;
export const decompressLz4Raw: Decompress = lz4Raw;
