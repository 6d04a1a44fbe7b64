import type { Writer } from '../format.js';
import { JsonOutput } from '../json/output.js';
import { isoText } from './iso-date.js';
import { appendFragments } from './text-output.js';

/** A line for each row. An array or object is written as JSON, where `String` would give `[object Object]`. */
export const writer: Writer<unknown, undefined, void> = {
  needsSample: () => false,
  keepsTimes: true,
  layout: () => undefined,
  write(batches, sink) {
    const output = new JsonOutput();
    return output.writeRows(batches, sink, (row) => {
      if (typeof row === 'string') output.text(row);
      else if (typeof row === 'number') output.number(row);
      else if (row === undefined) output.text('undefined');
      else if (row instanceof Date && !Number.isNaN(row.getTime())) output.text(isoText(row));
      else output.json(row);
      output.byte(10);
    });
  },
  assemble: appendFragments,
};
