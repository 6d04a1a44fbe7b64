import type { Fragment, Writer } from '../format.js';
import { appendFragments } from '../text/text-output.js';
import { LONGEST_ARRAY_ROW } from './framing.js';
import { JsonOutput } from './output.js';

const TAB = 9;
const OPEN_BRACKET = 91;

/** JSON Lines. */
export const writer: Writer<unknown, undefined, void> = {
  needsSample: () => false,
  keepsTimes: true,
  layout: () => undefined,
  write(batches, sink) {
    const output = new JsonOutput();
    return output.writeRows(batches, sink, (row) => {
      output.json(row);
      output.byte(10);
    });
  },
  async assemble(fragments, sink) {
    if (await passesForOneArray(fragments)) await sink.write(Uint8Array.of(TAB));
    await appendFragments(fragments, sink);
  },
};

/** Whether a reader would take the first row for the whole file, as it is an array and no second row is in sight. */
async function passesForOneArray(fragments: readonly Fragment<unknown>[]): Promise<boolean> {
  let seen = 0;
  let lineEnd = Infinity;
  for (const fragment of fragments) {
    for await (const chunk of fragment.bytes()) {
      if (seen === 0 && chunk.length > 0 && chunk[0] !== OPEN_BRACKET) return false;
      if (chunk.includes(10)) lineEnd = Math.min(lineEnd, seen + chunk.indexOf(10));
      seen += chunk.length;
      if (Math.min(seen, lineEnd + 8) >= LONGEST_ARRAY_ROW) return true;
      if (seen > lineEnd + 1) return false;
    }
  }
  return seen > 0;
}
