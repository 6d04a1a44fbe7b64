import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { createContext } from 'millrace';
import { describe, expect, test } from 'vitest';
import { scratch } from '../platform/node/scratch.js';
import { rejection, suiteContext } from '../support/contexts.js';

const ctx = suiteContext({ retries: 1 });
const OLD = { 'out/part-00000': 'old\n', 'out/_SUCCESS': '' };

/** Every file below `root`, hidden ones too, with its text. */
function tree(root: string): Record<string, string> {
  const entries = readdirSync(root, { recursive: true, withFileTypes: true });
  const paths = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  expect(readdirSync(root).filter((name) => name.startsWith('.millrace'))).toEqual([]);
  return Object.fromEntries(paths.map((path) => [path.slice(root.length + 1), readFileSync(path, 'utf8')]));
}

describe('reading', () => {
  test('a directory gives its files in order, without markers and hidden files', async () => {
    const root = scratch({
      'b.csv.gz': gzipSync('Name;ID\ny;2\n'),
      'a.csv': 'id,name\n1,x\n',
      'day=3/c.csv': '\ufeffid\tname\r\n3\tz',
      _SUCCESS: 'no',
      '.a.csv.crc': 'no',
    });
    const rows = await ctx.csv(root, { schema: { id: 'number' }, hive: false }).collect();
    expect(rows).toEqual(['x', 'y', 'z'].map((name, index) => ({ id: index + 1, name })));
    expect(await ctx.wholeTextFiles(join(root, '*.csv')).collect()).toEqual([[join(root, 'a.csv'), 'id,name\n1,x\n']]);
    expect(await ctx.binaryFiles(pathToFileURL(root)).count()).toBe(3);
  });

  test.each(['textFile', 'csv', 'json', 'wholeTextFiles', 'binaryFiles'] as const)(
    '%s names a pattern with no match',
    async (method) => {
      const pattern = join(scratch({ 'a.txt': '' }), '*.nope');
      const error = await rejection((ctx[method] as typeof ctx.textFile)(pattern).count());
      expect(error).toMatchObject({ code: 'NO_INPUT', message: expect.stringContaining(pattern) });
    },
  );
});

describe('saving', () => {
  test('writes a part for each partition and _SUCCESS, or a single file', async () => {
    const root = scratch();
    const rows = ctx.parallelize([{ a: 1 }, { a: 2 }], 3);
    expect(await rows.saveAsCsv(join(root, 'new/out'))).toMatchObject({ rows: 2, files: 3, bytes: 10 });
    await rows.saveAsCsv(pathToFileURL(join(root, 'one.csv')), { singleFile: true });
    expect(tree(root)).toEqual({
      'new/out/_SUCCESS': '',
      'new/out/part-00000.csv': 'a\n',
      'new/out/part-00001.csv': 'a\n1\n',
      'new/out/part-00002.csv': 'a\n2\n',
      'one.csv': 'a\n1\n2\n',
    });
  });

  test.each([
    ['saveAsJson', 'json'],
    ['saveAsParquet', 'parquet'],
    ['saveAsAvro', 'avro'],
    ['saveAsObjectFile', 'objectFile'],
  ] as const)("%s overwrites the job's own input", async (save, source) => {
    for (const singleFile of [false, true]) {
      const out = join(scratch(), 'out');
      const read = () => ctx[source]<{ n: number }>(out);
      await ctx.parallelize([{ n: 1 }, { n: 2 }], 3)[save](out, { singleFile });
      const doubled = read().map(({ n }) => ({ n: n * 2 }));
      await doubled[save](out, { singleFile, overwrite: true });
      expect(await read().collect()).toEqual([{ n: 2 }, { n: 4 }]);
      // Its files are gone, and the new ones must not be taken for them.
      expect((await rejection(doubled.collect())).message).toContain('changed');
    }
  });

  test('refuses a target that exists, or that is not output, before any task runs', async () => {
    const files = { ...OLD, 'photos/cat.jpg': 'cat', 'photos/_SUCCESS': '' };
    const root = scratch(files);
    expect((await rejection(ctx.range(3).saveAsTextFile(join(root, 'out')))).message).toContain('overwrite');
    const error = await rejection(ctx.range(3).saveAsTextFile(join(root, 'photos'), { overwrite: true }));
    expect(error).toMatchObject({ code: 'OUTPUT_EXISTS', message: expect.stringContaining('cat.jpg') });
    expect(ctx.jobs.at(-1)?.stages).toEqual([]);
    expect(tree(root)).toEqual(files);
  });

  test.each([false, true])('a failed or cancelled job keeps the old data (singleFile: %s)', async (singleFile) => {
    const root = scratch(OLD);
    const options = { overwrite: true, singleFile };
    const broken = ctx.range(200_000).map((n) => (n < 199_999 ? n : JSON.parse('{')));
    expect((await rejection(broken.saveAsTextFile(join(root, 'out'), options))).name).toBe('SyntaxError');
    expect(tree(root)).toEqual(OLD);
    const signal = AbortSignal.timeout(80);
    expect(await rejection(ctx.range(1e12).saveAsCsv(join(root, 'out'), { ...options, signal }))).toBe(signal.reason);
    expect(tree(root)).toEqual(OLD);
  });

  test('closing the context in the middle leaves nothing', async () => {
    const root = scratch();
    const own = createContext({ workers: 1 });
    const saving = rejection(own.range(1e12).saveAsTextFile(join(root, 'out')));
    await expect.poll(() => readdirSync(root, { recursive: true }).length).toBeGreaterThan(1);
    await own.close();
    expect(readdirSync(root)).toEqual([]);
    expect((await saving).code).toBe('CONTEXT_CLOSED');
  });

  test('the old data is there while tasks run, and a worker that dies in a write repeats no row', async () => {
    const root = scratch(OLD);
    const [out, died] = [join(root, 'out'), join(scratch(), 'died')];
    const rows = ctx.generate(2, function* (index) {
      for (let n = 0; n < 200_000; n++) yield n;
      yield readFileSync(`${out}/part-00000`, 'utf8').trim();
      if (index === 0 || existsSync(died)) return;
      writeFileSync(died, '');
      process.exit(1);
    });
    await rows.saveAsTextFile(out, { overwrite: true });
    const part = `${Array.from({ length: 200_000 }, (_, n) => n).join('\n')}\nold\n`;
    expect(existsSync(died)).toBe(true);
    expect(tree(root)).toEqual({ 'out/part-00000': part, 'out/part-00001': part, 'out/_SUCCESS': '' });
  });

  test('of two saves to one name, one wins whole', async () => {
    const root = scratch();
    const saves = ['a', 'b'].map((text) => ctx.parallelize([text, text], 2).saveAsTextFile(join(root, 'out')));
    const outcomes = await Promise.allSettled(saves);
    expect(outcomes.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
    const text = outcomes[0].status === 'fulfilled' ? 'a\n' : 'b\n';
    expect(tree(root)).toEqual({ 'out/part-00000': text, 'out/part-00001': text, 'out/_SUCCESS': '' });
  });

  test('object files are paths here, and are not listed', async () => {
    expect((await rejection(ctx.listObjectFiles())).code).toBe('UNSUPPORTED');
  });
});
