import type { Writer } from '../format.js';
import { appendFragments } from '../text/text-output.js';
import { JsonOutput } from './output.js';

/** JSON Lines. */
export const writer: Writer<unknown, undefined, void> = {
  needsSample: () => false,
  layout: () => undefined,
  write(batches, sink) {
    const output = new JsonOutput();
    return output.writeRows(batches, sink, (row) => {
      output.json(row);
      output.byte(10);
    });
  },
  assemble: appendFragments,
};
