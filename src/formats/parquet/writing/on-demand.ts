// Loaded on demand: the libraries build tables as they load, which would slow the start of every job that only reads.
export { FileWriter } from './file-writer.js';
export { GroupBuffer } from './group-buffer.js';
