// Loaded on demand: they build tables as they load, which would slow the start of every job that only reads.
export { gzipSync } from 'fflate/browser';
export { ByteWriter, ParquetWriter } from 'hyparquet-writer';
