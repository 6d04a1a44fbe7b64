import { planRanges } from '../../io/splits.js';
import { EVERYTHING } from '../../schema/demand.js';
import { StreamBlocks, splitOfBlock } from '../text/stream-blocks.js';
import type { StreamReader } from '../text/streams.js';
import { canCutText, type TextFile } from '../text/text-file.js';
import { JsonCutter } from './cutter.js';
import { isByColumns, openStart } from './framing.js';
import type { JsonReadOptions } from './options.js';
import { type JsonSplit, scanSplit } from './scan-split.js';

export const reader: StreamReader<JsonReadOptions, JsonSplit> = {
  async plan(files, options, env) {
    const isLines = async (file: TextFile) => {
      const start = await openStart(file, options);
      return start.framing === 'lines' && !isByColumns(start, options);
    };
    const splits = await planRanges(files, env, (file) => canCutText(file, options, env, isLines));
    return splits.map((ranges) => ({ ranges, options }));
  },

  openStream: (stream, options, env) => new StreamBlocks(stream, options, env, (own) => new JsonCutter(options, own)),

  splitOfBlock,

  read: (split, env, { need } = EVERYTHING) => scanSplit(split, env, need),
};
