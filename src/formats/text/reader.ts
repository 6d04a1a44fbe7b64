import { planRanges } from '../../io/splits.js';
import { wholeLines } from './line-ends.js';
import { MAX_LINE_BYTES, openLines, splitLines } from './lines.js';
import type { TextSplit } from './pieces.js';
import { StreamBlocks, splitOfBlock } from './stream-blocks.js';
import type { StreamReader } from './streams.js';
import { canCutText, type DecodingOptions, TextFile } from './text-file.js';

/** Larger than a scanner's, since each window is one trip through the task's async layers. */
const WINDOW_BYTES = 96 << 10;

export const reader: StreamReader<DecodingOptions, TextSplit> = {
  async plan(files, options, env) {
    const splits = await planRanges(files, env, (file) => canCutText(file, { ...options, anyText: true }, env));
    return splits.map((ranges) => ({ ranges, options }));
  },

  openStream: (stream, options, env) =>
    new StreamBlocks<TextSplit>(stream, { ...options, anyText: true }, env, () => ({
      limit: options.maxRecordBytes ?? MAX_LINE_BYTES,
      split: { ranges: [], options },
      cut: (bytes) => wholeLines(bytes),
    })),

  splitOfBlock,

  async *read({ ranges, options }, env) {
    for (const range of ranges) {
      const file = await TextFile.open(range.file, { ...options, anyText: true }, env);
      try {
        const window = await openLines(file, range, options, { size: WINDOW_BYTES });
        while (await window.advance()) yield splitLines(window.text);
      } finally {
        await file.close();
      }
    }
  },
};
