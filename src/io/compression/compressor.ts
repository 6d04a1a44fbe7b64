import type { ByteSink } from '../bytes.js';

/** Packs what is written to it. One that is given up after a failure needs no cleaning. */
export interface CompressingSink extends ByteSink {
  /** Writes the rest. The sink beneath stays open, and whole outputs put end to end are a valid file. */
  finish(): Promise<void>;
}

/** What the scripts `gzip` and `zstd` export. Each is loaded as a format is, by the first save that names it. */
export interface Compressor {
  compressing(sink: ByteSink): Promise<CompressingSink>;
}

export interface ZstdCompressor extends Compressor {
  /** A function that packs some bytes as one frame, in a new array. */
  blockCompressor(): Promise<(bytes: Uint8Array) => Uint8Array>;
}
