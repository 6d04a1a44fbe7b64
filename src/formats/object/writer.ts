import { RowBlockWriter } from '../../codec/rows.js';
import type { Writer } from '../format.js';
import { encodeEnd, encodeHeader, type FrameHead } from './framing.js';
import { encodeRowFrame } from './row-frames.js';

// A reader turns a whole block into objects, which take several times its size.
const BLOCK_BYTES = 256 * 1024;
const BLOCK_ROWS = 16_384;

/** A fragment is frames of rows alone, and its summary is their part of the index. */
export const writer: Writer<unknown, null, FrameHead[]> = {
  needsSample: () => false,
  layout: () => null,

  async write(batches, sink, { fragment }, { classes }) {
    const block = new RowBlockWriter(classes);
    const frames: FrameHead[] = [];
    const flush = () => {
      const { head, bytes } = encodeRowFrame(block.finish(), classes);
      frames.push(head);
      return sink.write(bytes);
    };
    if (!fragment) await sink.write(encodeHeader());
    for await (const batch of batches) {
      for (const row of batch) {
        block.add(row);
        if (block.size >= BLOCK_BYTES || block.count >= BLOCK_ROWS) await flush();
      }
    }
    if (block.count > 0) await flush();
    if (fragment) return frames;
    await sink.write(encodeEnd(frames));
    return [];
  },

  async assemble(fragments, sink) {
    await sink.write(encodeHeader());
    for (const fragment of fragments) for await (const chunk of fragment.bytes()) await sink.write(chunk);
    await sink.write(encodeEnd(fragments.flatMap(({ summary }) => summary)));
  },
};
