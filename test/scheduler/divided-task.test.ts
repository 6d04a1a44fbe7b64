import fc from 'fast-check';
import { capture } from 'millrace';
import { describe, expect, test } from 'vitest';
import { gzip, warnings } from '../files/in-memory.js';
import { rejection, suiteContext, withContext } from '../support/contexts.js';

// So little memory makes pieces of 128 KB.
const ctx = suiteContext({ memory: '2MB', advice: false });
/** A file as small as these would not be worth cutting otherwise. */
const CUT = { partitions: 2 };
const attempts = () => ctx.jobs.at(-1).stages[0].attempts;
const packed = async (text: string, name = 'data.gz') => new File([await gzip(text)], name);

const ROWS = 12_000;
const records = Array.from({ length: ROWS }, (_, id) => ({
  id,
  key: `k${(id * id) % 101}`,
  note: 'é€ x'.repeat(id % 9),
}));
const jsonLines = records.map((record) => JSON.stringify(record));
const csvLines = records.map(({ id, key, note }) => `${id},${key},"${note}${id % 7 ? '' : '\n""'}"`);
const schema = { id: 'number' };
const FORMATS = {
  textFile: { text: (lines) => lines.join('\r\n'), lines: jsonLines, options: {} },
  json: { text: (lines) => `\ufeff${lines.join('\n')}\n`, lines: jsonLines, options: {} },
  csv: { text: (lines) => ['id,key,note', ...lines].join('\r\n'), lines: csvLines, options: { schema } },
};

/** The rows and counters of a job, or its error. */
async function outcome(job: Promise<unknown>) {
  const result = await job.catch(({ code, message, line }) => ({ code, message, line }));
  return JSON.stringify([result, result.code ?? ctx.jobs.at(-1).counters]);
}

describe.each(Object.entries(FORMATS))('a gzipped file read by %s', (format, { text, lines, options }) => {
  test('gives in pieces the rows, counts and first error that one task gives', async () => {
    warnings();
    const damage = fc.array(fc.tuple(fc.integer({ min: 300, max: ROWS - 1 }), fc.constantFrom('{"id":', 'x,y,z', '')), {
      maxLength: 3,
    });
    await fc.assert(
      fc.asyncProperty(damage, fc.constantFrom('fail', 'skip'), async (edits, onError) => {
        const changed = [...lines];
        for (const [at, line] of edits) changed[at] = line;
        const file = await packed(text(changed));
        const given = format === 'textFile' ? options : { ...options, onError };
        const divided = await outcome(ctx[format](file, { ...given, ...CUT }).collect());
        const pieces = attempts().length;
        expect(divided === (await outcome(ctx[format](file, { ...given, partitions: 1 }).collect()))).toBe(true);
        if (onError === 'skip') expect([pieces > 2, attempts().length]).toEqual([true, 1]);
      }),
      {
        seed: 7,
        numRuns: format === 'textFile' ? 2 : 5,
        examples: [[[400, 6000, 11_000].map((at) => [at, 'x,y,z']), 'skip']],
      },
    );
  });
});

test('pieces feed shuffles and actions in order, and count each row once', async () => {
  const data = ctx.json(await packed(jsonLines.join('\n')), CUT);
  const pair = (record) => [record.key, String(record.id).padEnd(6)];
  const expected = new Map();
  for (const { key, id } of records) expected.set(key, `${expected.get(key) ?? ''}${String(id).padEnd(6)}`);
  expect(
    new Map(
      await data
        .map(pair)
        .reduceByKey((a, b) => a + b)
        .collect(),
    ),
  ).toEqual(expected);
  expect(attempts().length).toBeGreaterThan(2);
  expect(ctx.jobs.at(-1).stages[0]).toMatchObject({
    tasks: 1,
    completedTasks: 1,
    inputRecords: ROWS,
    status: 'succeeded',
  });

  expect(await data.filter((record) => record.id % 2 === 0).count()).toBe(ROWS / 2);
  expect(attempts().length).toBeGreaterThan(2);
});

test('whatever could tell pieces from one partition gets one task', async () => {
  const file = await packed(jsonLines.join('\n'));
  const ids = ctx.json(file, CUT).map((record) => record.id);
  const met = new Set();
  const numbered = capture(
    () => [met],
    (id) => met.add(id).size,
  );
  const keyed = ids.map((id) => ['all', id]);
  const cases = [
    [
      () =>
        ids
          .glom()
          .map((rows) => rows.length)
          .collect(),
      [ROWS],
    ],
    [() => ids.map(numbered).max(), ROWS],
    [
      () =>
        ids.aggregate(
          100,
          (n) => n + 1,
          (a, b) => a + b,
        ),
      ROWS + 200,
    ],
    [
      () =>
        keyed
          .aggregateByKey(
            100,
            (n) => n + 1,
            (a, b) => a + b,
          )
          .collect(),
      [['all', ROWS + 100]],
    ],
    [
      () =>
        ids
          .repartition(7)
          .glom()
          .map((rows) => rows.at(-1) % 7)
          .collect(),
      [0, 1, 2, 3, 4, 5, 6],
    ],
    [() => ids.take(2), [0, 1]],
  ];
  for (const [job, answer] of cases) {
    expect(await job()).toEqual(answer);
    expect(attempts()).toHaveLength(1);
  }
  expect(await ids.getNumPartitions()).toBe(1);
});

test('a JSON array, and files beside the gzipped one, keep their rows and order', async () => {
  expect(await ctx.json(await packed(JSON.stringify(records, null, 1)), CUT).count()).toBe(ROWS);
  const files = [new File(['"first"'], 'a'), await packed(jsonLines.join('\n')), new File(['"last"'], 'b')];
  expect(await outcome(ctx.json(files, CUT).collect())).toBe(JSON.stringify([['first', ...records, 'last'], {}]));
});

test('damage to the gzip data fails the job, unless a bad row comes first', async () => {
  const cutShort = async (lines) => new File([(await packed(lines.join('\n'))).slice(0, -9000)], 'data.gz');
  expect((await rejection(ctx.json(await cutShort(jsonLines), CUT).count())).message).toContain(
    'damaged or incomplete gzip',
  );
  expect(await rejection(ctx.json(await cutShort(jsonLines.with(7000, '{')), CUT).count())).toMatchObject({
    line: 7001,
  });
  await withContext({ memory: '2MB' }, async (own) => {
    const pairs = own.json(await cutShort(jsonLines), CUT).map((record) => [record.id, record.key]);
    await rejection(pairs.groupByKey().count());
    expect(own.jobs.at(-1).stages[0].shuffleWriteBytes).toBeGreaterThan(0);
    await expect.poll(() => own.memoryUsage()).toMatchObject({ execution: 0, stored: 0 });
  });
});

test.runIf(typeof process !== 'undefined' && process.versions?.node)(
  'only the pieces of lost workers run again',
  async () => {
    const workers = [];
    const note = (worker) => workers.push(worker);
    process.on('worker', note);
    const file = await packed(jsonLines.join('\n'));
    await withContext({ memory: '2MB' }, async (own) => {
      const stop = own.on('progress', ({ job }) => {
        if (!(job.stages[0]?.attempts.length >= 4)) return;
        stop();
        for (const worker of workers) worker.terminate();
      });
      const groups = await own
        .json(file, CUT)
        .map((record) => [0, record.id])
        .groupByKey()
        .collect();
      expect(groups).toEqual([[0, records.map(({ id }) => id)]]);
      const [stage] = own.jobs.at(-1).stages;
      expect(stage.attempts.some(({ status }) => status === 'failed')).toBe(true);
      expect(stage.attempts[0].status).toBe('succeeded');
      expect(stage.inputRecords).toBe(ROWS);
    }).finally(() => process.off('worker', note));
  },
);
