import { planRanges } from '../../io/splits.js';
import type { Reader } from '../format.js';
import { openLines, splitLines } from './lines.js';
import type { TextSplit } from './pieces.js';
import { canCutText, type DecodingOptions, TextFile } from './text-file.js';

/** Larger than a scanner's, since each window is one trip through the task's async layers. */
const WINDOW_BYTES = 96 << 10;

export const reader: Reader<DecodingOptions, TextSplit> = {
  async plan(files, options, env) {
    const splits = await planRanges(files, env, (file) => canCutText(file, { ...options, anyText: true }, env));
    return splits.map((ranges) => ({ ranges, options }));
  },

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
