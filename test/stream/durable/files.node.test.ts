import {
  appendFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
} from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { files, stream } from 'millrace/stream';
import { beforeEach, expect, test } from 'vitest';
import { type Entry, TakenFiles } from '../../../src/stream/durable/taken-files.js';
import { rejection, suiteContext } from '../../support/contexts.js';
import { suiteDirectory, writeFiles } from '../../support/processes.js';

const warnings: string[] = [];
const ctx = suiteContext({ warnings: ({ message }) => void warnings.push(message) });
const root = suiteDirectory();
let inbox: string;
let state: string;
beforeEach(() => {
  const directory = mkdtempSync(join(root, 'case-'));
  [inbox, state] = [join(directory, 'inbox'), join(directory, 'state')];
  warnings.length = 0;
});

function start(options = {}, more = {}) {
  const batches: unknown[][] = [];
  const sink = async (rows) => void batches.push(await rows.collect());
  const source = files(inbox, { format: 'text', settle: 0, ...options });
  return { batches, query: stream(ctx, source).start({ sink, checkpoint: state, until: 'caughtUp', ...more }) };
}

async function run(options = {}, more = {}) {
  const { batches, query } = start(options, more);
  await query.done;
  return batches.filter((rows) => rows.length > 0);
}

const drop = (...names: string[]) => writeFiles(inbox, Object.fromEntries(names.map((name) => [name, `${name}\n`])));

test('warns if it has caught up with a directory that does not exist', async () => {
  expect(await run()).toEqual([]);
  expect(warnings).toEqual([expect.stringContaining(`'${inbox}' does not exist`)]);
});

test('takes each file once, by name, in bounded batches, and one with an earlier name too', async () => {
  mkdirSync(inbox);
  expect(await run()).toEqual([]);
  drop('d', 'b', 'c', 'sub/e', 'f');
  expect(await run({ maxFiles: 2 })).toEqual([['b', 'c'], ['d', 'f'], ['sub/e']]);
  drop('a', 'g', 'h');
  expect(await run({ maxBytes: 3 })).toEqual([['a', 'g'], ['h']]);
  expect(await run()).toEqual([]);
  expect(warnings).toEqual([]);
});

test('passes over hidden, temporary and empty files until they are ready', async () => {
  drop('.a', '_b', '_temporary/c', 'd.tmp', 'e.json.crdownload', 'f~');
  writeFiles(inbox, { g: '' });
  expect(await run()).toEqual([]);
  renameSync(join(inbox, 'd.tmp'), join(inbox, 'd'));
  drop('g');
  expect(await run()).toEqual([['d.tmp', 'g']]);
  expect(warnings).toEqual([]);
});

test('a glob takes only some files', async () => {
  drop('a.log', 'a.md5', 'old/b.log', 'c.log/part');
  const directory = inbox;
  inbox = `${directory}/*.log`;
  expect(await run()).toEqual([['a.log', 'c.log/part']]);
  inbox = `${directory}/**/*.log`;
  expect((await rejection(run())).code).toBe('CHECKPOINT_MISMATCH');
  expect(await run({}, { checkpoint: undefined })).toEqual([['a.log', 'c.log/part', 'old/b.log']]);
});

test('waits for a file that is being written, and can be stopped meanwhile', async () => {
  drop('a', 'b');
  utimesSync(join(inbox, 'a'), 1, 1);
  const { batches, query } = start({ settle: '1h' });
  await expect.poll(() => batches).toEqual([['a']]);
  appendFileSync(join(inbox, 'b'), 'more\n');
  await query.stop();
  expect(batches).toEqual([['a']]);
  expect(await run({ settle: 50 })).toEqual([['b', 'more']]);
  expect(warnings).toEqual([]);
});

test('warns of a file that changed after it was read', async () => {
  drop('a');
  await run();
  appendFileSync(join(inbox, 'a'), 'more\n');
  expect(await run()).toEqual([]);
  expect(warnings).toEqual([expect.stringMatching(/^'a' in .* changed after it was read/)]);
});

test('a directory that was out of reach is not read again, and a name that comes back is a new file', async () => {
  drop('a', 'b');
  const { batches, query } = start({}, { until: undefined });
  await expect.poll(() => batches.flat()).toEqual(['a', 'b']);
  renameSync(inbox, `${inbox}-away`);
  drop('c');
  await expect.poll(() => batches.flat()).toContain('c');
  renameSync(join(`${inbox}-away`, 'a'), join(inbox, 'a'));
  writeFiles(inbox, { b: 'second b\n' });
  await expect.poll(() => batches.flat()).toEqual(['a', 'b', 'c', 'second b']);
  await query.stop();
  expect(warnings).toEqual([]);
});

test('a batch that failed runs again once its files are mended or removed', async () => {
  writeFiles(inbox, { a: '{"n":1}\n', b: '{"n":\n', c: 'rubbish\n' });
  expect((await rejection(run({ format: 'json' }))).code).toBe('BAD_INPUT');
  writeFiles(inbox, { b: '{"n":2}\n', d: '{"n":4}\n' });
  rmSync(join(inbox, 'c'));
  expect(await run({ format: 'json' })).toEqual([[{ n: 1 }, { n: 2 }], [{ n: 4 }]]);
  expect(warnings).toEqual([expect.stringMatching(/^'c' .* vanished/), expect.stringMatching(/^'b' .* as it is now/)]);
  warnings.length = 0;
  expect(await run({ format: 'json' })).toEqual([]);
  expect(warnings).toEqual([]);
});

test('an inferred column keeps its first type', async () => {
  const options = { format: 'csv', infer: true, maxFiles: 1 };
  writeFiles(inbox, { '1.csv': 'n,code\n1,A1\n', '2.csv': 'n,code\n,12\n' });
  expect((await run(options)).flat()).toEqual([
    { n: 1, code: 'A1' },
    { n: null, code: '12' },
  ]);
  expect(warnings).toEqual([expect.stringMatching(/"code" could be a number .* stays text/)]);
  writeFiles(inbox, { '3.csv': 'n,code\nmany,B2\n' });
  expect((await rejection(run(options))).message).toContain('many');
  expect((await run({ ...options, schema: { n: 'string' } })).flat()).toEqual([{ n: 'many', code: 'B2' }]);
});

test('warns of files whose columns or types differ from earlier ones', async () => {
  const save = (name: string, row: object) =>
    ctx.parallelize([row], 1).saveAsParquet(join(inbox, name), { singleFile: true });
  await save('1.parquet', { id: 1 });
  await save('2.parquet', { id: 'x' });
  await save('3.parquet', { id: 3, more: true });
  expect(await run({ format: 'parquet', maxFiles: 1 })).toHaveLength(3);
  expect(warnings).toEqual([
    expect.stringMatching(/"id" is a string .* was a number/),
    expect.stringMatching(/"more" is in .*3\.parquet/),
  ]);
});

test('directories give columns of one type, and dead letters take bad rows', async () => {
  writeFiles(inbox, { 'zip=007/a.json': '{"n":1}\nbad\n', 'zip=12/a.json': '{"n":2}\n' });
  const onError = ctx.deadLetters();
  const rows = (await run({ format: 'json', framing: 'lines', maxFiles: 1, onError })).flat();
  expect(rows).toEqual([
    { n: 1, zip: '007' },
    { n: 2, zip: '12' },
  ]);
  expect(onError.count).toBe(1);
});

test('the record stays small however many files have been read', async () => {
  drop(...Array.from({ length: 600 }, (_, at) => `a-file-with-a-long-name-${at}`));
  expect((await run({ maxFiles: 50 })).flat()).toHaveLength(600);
  expect(statSync(join(state, 'millrace-commit')).size).toBeLessThan(6000);
  expect(readdirSync(join(state, 'segments')).length).toBeLessThan(6);
  drop('z');
  expect(await run()).toEqual([['z']]);
  const [text] = readdirSync(join(state, 'segments'));
  writeFiles(state, {
    [`segments/${text}`]: readFileSync(join(state, 'segments', text), 'utf8').replace('long', 'lung'),
  });
  expect((await rejection(run())).code).toBe('CHECKPOINT_DAMAGED');
});

test('what is remembered has every file that is there, and is bounded by those', () => {
  const step = fc.record({ added: fc.integer({ min: 1, max: 400 }), removed: fc.nat(600), restarts: fc.boolean() });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 25, size: 'max' }), (steps) => {
      let taken = new TakenFiles();
      let present: Entry[] = [];
      let count = 0;
      for (const { added, removed, restarts } of steps) {
        if (restarts) taken = new TakenFiles(JSON.parse(JSON.stringify(taken.json)));
        const fresh = Array.from({ length: added }, (): Entry => [`f${count++}`, `v${count}`]);
        present = [...present.slice(removed), ...fresh];
        taken.see(present.map(([name]) => name));
        taken.add(fresh);
        const { versions } = new TakenFiles(taken.json);
        expect(present.filter(([name, version]) => versions.get(name) !== version)).toEqual([]);
        expect(versions.size).toBeLessThanOrEqual(2 * present.length + 1000);
        expect(taken.json.pages.length).toBeLessThan(10);
      }
    }),
    { seed: 17, numRuns: 15 },
  );
});

test('arguments are checked at once, and a file or a table is refused', async () => {
  expect(() => files('in', undefined)).toThrow(/option format of files must be one of/);
  expect(() => files('in', { format: 'text', infer: true } as never)).toThrow(/files has no option 'infer'/);
  drop('_delta_log/0.json', 'a');
  expect((await rejection(run())).message).toContain('Delta Lake');
  inbox = join(inbox, 'a');
  expect((await rejection(run())).message).toContain('is a file');
});
