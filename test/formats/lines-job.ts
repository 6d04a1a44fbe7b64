import { writePart } from '../../src/executor/write-part.js';
import type { FormatEnv, Writer } from '../../src/formats/format.js';
import { beginSave, type SaveRequest, type SaveTarget } from '../../src/io/commit.js';
import type { Outputs } from '../../src/io/outputs.js';

const encode = (text: string) => new TextEncoder().encode(text);

/** A format with a header, `>`, and one character after each row. */
const writer: Writer = {
  needsSample: () => false,
  layout: () => undefined,
  async write(batches, sink, { fragment }) {
    if (!fragment) await sink.write(encode('>'));
    for await (const batch of batches) await sink.write(encode(batch.map((row) => `${row};`).join('')));
  },
  async assemble(fragments, sink) {
    await sink.write(encode('>'));
    for (const fragment of fragments) for await (const bytes of fragment.bytes()) await sink.write(bytes);
  },
};

/** Saves as a troubled job would: each partition fails once, is killed once, and is then written twice. */
export async function saveLines(
  outputs: Outputs,
  target: SaveTarget,
  partitions: string[][],
  { beforeEnd, ...options }: Partial<SaveRequest> & { beforeEnd?(): unknown } = {},
) {
  const save = await beginSave({ target, format: 'object', ...options }, outputs);
  const { staging, fragments: fragment } = save;
  try {
    const attempt = (index: number, rows: string[], fails = false) => {
      async function* batches() {
        yield rows;
        if (fails) throw new Error('task failed');
      }
      const name = fragment ? undefined : `part-0000${index}.x`;
      return writePart(
        batches(),
        { staging, name, fragment, layout: undefined },
        writer,
        outputs.open,
        {} as FormatEnv,
      );
    };
    const parts = [];
    for (const [index, rows] of partitions.entries()) {
      await attempt(index, rows, true).catch(() => {});
      const killed = await outputs.open(staging, `killed-${index}`);
      await killed.write(encode('half a ro'));
      await killed.close();
      parts.push((await Promise.all([attempt(index, rows), attempt(index, rows)]))[0]);
    }
    await beforeEnd?.();
    const fragments = parts.map(({ id, summary }) => ({ summary, bytes: () => save.read(id) }));
    const totals = await save.commit(parts, (sink) => writer.assemble(fragments, sink, undefined));
    await save.close();
    return totals;
  } catch (error) {
    await save.close({ error });
    throw error;
  }
}

export function failJob(): never {
  throw new Error('job failed');
}
