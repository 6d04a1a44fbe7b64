// What caches need of this folder. It is bundled apart and loaded on first use, as a format is.

export { flatBatch } from './flat-batch.js';
export { readBlocks } from './group-blocks.js';
export { RowGroupBuilder } from './row-group-builder.js';
export { RowScanner } from './row-scanner.js';
export { groupBytes, readGroup } from './stored-group.js';
