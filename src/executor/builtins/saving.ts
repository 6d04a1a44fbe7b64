import type { Writer } from '../../formats/format.js';
import { type PartRequest, savePartition } from '../save-partition.js';
import type { Transform } from '../transform.js';

/** Its param is a `PartRequest`, and its one row says what was written. */
export function writePartition(format: string): Transform {
  return async function* ([input], { attempt, param }) {
    const writer = (await attempt.env.loadFormat(format)).writer as Writer;
    const { openStaged } = attempt.env.platform;
    const chunks = (writer.writeColumns && (await input.columns?.())) ?? input.batches();
    yield [await savePartition(chunks, param as PartRequest, writer, openStaged, attempt.formatEnv)];
  };
}
