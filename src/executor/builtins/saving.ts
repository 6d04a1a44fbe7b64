import type { Writer } from '../../formats/format.js';
import { type PartRequest, savePartition } from '../../formats/save-partition.js';
import type { Transform } from '../transform.js';

/** Its param is a `PartRequest`, and its one row says what was written. */
export function writePartition(format: string): Transform {
  return async function* ([input], { run, param }) {
    const writer = (await run.env.loadFormat(format)).writer as Writer;
    const { openStaged } = run.env.platform;
    yield [await savePartition(input.batches(), param as PartRequest, writer, openStaged, run.formatEnv)];
  };
}
