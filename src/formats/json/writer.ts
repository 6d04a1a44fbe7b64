import type { Writer } from '../format.js';
import { JsonOutput } from '../json-output.js';
import { appendFragments } from '../text-output.js';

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
