import { expect } from 'vitest';
import type { Column, ColumnBatch } from '../../../src/columns/column.js';
import { reader } from '../../../src/formats/csv/index.js';
import type { Need } from '../../../src/schema/need.js';
import { memoryEnv, type Setting, utf8 } from '../text-harness.js';

const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** More texts for null than the kernel holds, which leaves every row to the cursor. */
const TOO_MANY_NULLS = ['?'.repeat(70_000)];

function valueAt(column: Column, row: number): unknown {
  if (column.nulls?.[row]) return null;
  if (column.type === 'string') {
    const entry = column.codes?.[row] ?? row;
    return decoder.decode(column.bytes.subarray(column.offsets[entry], column.offsets[entry + 1]));
  }
  const value = column.values[row];
  return column.type === 'date' ? new Date(value as number) : column.type === 'boolean' ? value === 1 : value;
}

function rowsOf({ rows, names, columns }: ColumnBatch) {
  return Array.from({ length: rows }, (_, row) =>
    Object.fromEntries(names.map((name, at) => [name, valueAt(columns[at], row)])),
  );
}

/** A planned dataset, which jobs with different needs then read as the driver has them do. */
export async function openCsv(
  texts: Record<string, string>,
  given,
  setting: Setting & { plain?: boolean },
  planned: Need = 'all',
) {
  const options = setting.plain ? { ...given, nullValues: [...(given.nullValues ?? []), ...TOO_MANY_NULLS] } : given;
  const files = Object.entries(texts).map(([name, text]) => {
    const location = utf8(text);
    return { name, size: location.length, seekable: true, location };
  });
  const memory = memoryEnv(reader, setting);
  const surveyed: string[][] = [];
  const env = {
    ...memory.env,
    survey(requests) {
      surveyed.push(requests[0].names);
      return memory.env.survey(requests);
    },
  };
  let splits = await reader.plan(files, options, { ...env, need: planned });

  async function job(need: Need, readSplit) {
    splits = await reader.refine(splits, { ...env, need });
    const rows = [];
    const counts = [];
    // Only the columns that a job needs are warned of, and the plain reader's options would show in the advice.
    const count = (name: string, ...rest) => /^warning (UNTYPED|CHANGED)/.test(name) || counts.push([name, ...rest]);
    for (const split of splits) await readSplit(split, { ...env, count }, rows);
    expect(memory.state.open).toBe(0);
    return { rows, counts };
  }

  return {
    env,
    surveyed,
    splits: () => splits,
    rows: (need: Need) =>
      job(need, async (split, counting, rows) => {
        for await (const chunk of reader.read(split, counting, { need })) {
          while (chunk.scan((row) => (rows.push(row) % 3 === 0 ? true : undefined)));
        }
      }),
    /** `chunks` says what form each chunk had. */
    async columns() {
      const chunks = [];
      const result = await job('all', async (split, counting, rows) => {
        for await (const chunk of reader.readColumns(split, counting)) {
          const objects = Array.isArray(chunk);
          chunks.push(objects ? 'objects' : chunk.columns.map(({ type, codes }) => (codes ? 'codes' : type)));
          rows.push(...(objects ? chunk : rowsOf(chunk)));
        }
      });
      return { ...result, chunks };
    },
  };
}

/** What `work` gives, or how it refuses its input. Of several partitions, any may be the first to do that. */
export function outcome({ partitions }: Setting, work: () => Promise<object>) {
  return work().catch((error) => {
    if (!error.code) throw error;
    return partitions === 1 ? { code: error.code, message: error.message } : { refused: true };
  });
}
