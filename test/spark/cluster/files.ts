import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import type { Context } from 'millrace';
import { expect, test } from 'vitest';
import { table } from '../../formats/xlsx/workbooks.js';
import { checkWidePipeline, wideSources } from '../../optimiser/wide-pipelines.js';
import { suiteDirectory } from '../../support/processes.js';

export function fileTests(ctx: Context, local: Context) {
  const directory = suiteDirectory();
  const path = (name: string) => join(directory, name);
  const url = (name: string) => pathToFileURL(path(name)).href;
  const rows = Array.from({ length: 50 }, (_, id) => ({ id, name: `né "${id}",\n` }));
  const lines = Array.from({ length: 3000 }, (_, n) => (n % 100 === 50 ? '' : `línea ${n}`));

  test('pipelines over wide rows build only what they need, and give the answers of the array model', async () => {
    const sources = await wideSources(local, async (file, name) => {
      writeFileSync(path(name), new Uint8Array(await file.arrayBuffer()));
      return path(name);
    });
    const narrow = sources[3]
      .open(ctx)
      .repartition(2)
      .map((row) => row.user?.age);
    expect(await narrow.explain()).toContain('carrying { user: { age } }');
    for (const seed of [3, 5, 12, 16, 17, 18]) await checkWidePipeline(ctx, sources, seed);
  });

  test('every format is written and read at paths, and read over HTTP', async () => {
    const data = ctx.parallelize(rows, 2);
    await Promise.all([
      data.saveAsCsv(path('csv')),
      data.saveAsJson(path('json')),
      data.saveAsParquet(path('parquet'), { singleFile: true }),
      data.saveAsAvro(path('avro')),
      data.saveAsObjectFile(path('object')),
      data.map((row) => row.id).saveAsTextFile(path('text')),
    ]);
    const server = createServer((_request, response) => response.end(JSON.stringify(rows))).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const read = (from: Context) =>
      from.union([
        from.csv(path('csv'), { schema: { id: 'number' } }),
        from.json(path('json')),
        from.parquet(path('parquet')),
        from.avro(url('avro')),
        from.objectFile(path('object')),
        from.json(`http://127.0.0.1:${(server.address() as AddressInfo).port}/rows.json`),
      ]);
    const whole = (from: Context) =>
      from
        .union([from.textFile(path('text')), from.wholeTextFiles(path('text')), from.binaryFiles(path('text'))])
        .collect();
    try {
      expect(await read(ctx).collect()).toEqual(Array(6).fill(rows).flat());
      expect(await whole(ctx)).toEqual(await whole(local));
    } finally {
      server.close();
    }
  });

  test('Arrow and xlsx are read on executors, and Arrow is written there', async () => {
    await ctx.parallelize(rows, 2).saveAsArrow(path('arrow'), { compression: 'zstd' });
    expect(await ctx.arrow(await ctx.arrow(path('arrow')).toArrow(), 3).collect()).toEqual(rows);
    writeFileSync(path('book.xlsx'), table([['id', 'name'], ...rows.map(Object.values), ['Total']]));
    expect(await ctx.xlsx(path('book.xlsx'), { skipFooter: 1 }).collect()).toEqual(rows);
  });

  test("text at a Hadoop URL goes through Spark's reader", async () => {
    mkdirSync(path('in, out'));
    writeFileSync(path('in, out/a.txt'), `\uFEFF${lines.join('\r\n')}`);
    writeFileSync(path('b.txt.gz'), gzipSync('zipped\n'));
    const text = ctx.textFile([url('in, out'), url('b.*.gz')], 3);
    expect(await text.collect()).toEqual([...lines, 'zipped']);
    expect(await text.getNumPartitions()).toBeGreaterThan(2);
    await expect(ctx.textFile(url('nothing')).count()).rejects.toMatchObject({ code: 'NO_INPUT' });
  });

  test('files at a file:// URL are read as they are by path', async () => {
    mkdirSync(path('nested/deeper'), { recursive: true });
    writeFileSync(path('nested/a.txt'), 'top\n');
    writeFileSync(path('nested/deeper/b.txt'), 'below\n');
    expect((await ctx.textFile(url('nested'), 1).collect()).sort()).toEqual(['below', 'top']);
    writeFileSync(path('packed.log'), gzipSync('zipped\n'));
    expect(await ctx.textFile(url('packed.log'), 1).collect()).toEqual(['zipped']);
    await local.parallelize([{ n: 1, year: 2024 }], 1).saveAsJson(path('years'), { partitionBy: ['year'] });
    expect(await ctx.json(url('years'), 1).collect()).toEqual([{ n: 1, year: 2024 }]);

    await ctx.parallelize(['old'], 1).saveAsTextFile(url('rewritten'));
    writeFileSync(path('rewritten/part-00000'), 'newer\n');
    expect(await ctx.textFile(url('rewritten'), 1).collect()).toEqual(['newer']);
  });

  test("a file that Spark's reader fails on is blamed, and not the callback", async () => {
    writeFileSync(
      path('cut.txt.gz'),
      Buffer.concat([gzipSync(lines.join('\n')).subarray(0, 900), Buffer.alloc(900, 255)]),
    );
    const error = await ctx
      .textFile(url('cut.txt.gz'), 1)
      .count()
      .catch((thrown) => thrown);
    expect([error.code, error.message], error.log).toEqual([
      'READ_FAILED',
      expect.stringMatching(/^Spark could not read/),
    ]);
  });

  test('partitioned directories are saved, added to and read, at paths and file URLs', async () => {
    const table = rows.map((row) => ({ ...row, k: row.id % 3 }));
    const options = { partitionBy: 'k', append: true, compression: 'gzip' } as const;
    await ctx.parallelize(table.slice(0, 20), 2).saveAsJson(path('table'), options);
    await ctx.parallelize(table.slice(20), 2).saveAsJson(url('table'), options);
    const odd = ctx.json(url('table')).filter((row) => row.k % 2 === 1);
    expect(await odd.collect()).toEqual(table.filter((row) => row.k === 1));
  });

  test('bad input at a Hadoop URL is named', async () => {
    writeFileSync(path('latin1.txt'), Buffer.from('caf\xe9\n', 'latin1'));
    writeFileSync(path('bad.jsonl'), '{"a":1}\n{oops\n');
    await expect(ctx.textFile(url('latin1.txt'), 1).collect()).rejects.toThrow(
      /latin1.txt has bytes that are not UTF-8/,
    );
    await expect(ctx.json(url('bad.jsonl'), 1).collect()).rejects.toThrow(/bad.jsonl, line 2/);
  });

  test("a save to a Hadoop URL goes through Spark's committer, all or nothing", async () => {
    const saved = await ctx.parallelize(rows, 2).saveAsJson(url('out'));
    expect(saved).toMatchObject({ rows: 50, files: 2 });
    // Only Hadoop writes checksum files.
    expect(readdirSync(path('out'))).toEqual(expect.arrayContaining(['_SUCCESS', 'part-00001', '.part-00001.crc']));
    await expect(ctx.empty().saveAsJson(url('out'))).rejects.toMatchObject({ code: 'OUTPUT_EXISTS' });
    await expect(ctx.empty().saveAsJson(url('in, out'), { overwrite: true })).rejects.toThrow("a job's output");

    const input = ctx.json(url('out'), 1);
    const failing = input.map((row) => (row.id < 49 ? row : row.missing.field));
    await expect(failing.saveAsJson(url('out'), { overwrite: true })).rejects.toThrow(TypeError);
    await input.filter((row) => row.id % 2 === 0).saveAsJson(url('out'), { overwrite: true });
    const kept = await local.json(path('out')).collect();
    expect(kept.sort((a, b) => a.id - b.id)).toEqual(rows.filter((row) => row.id % 2 === 0));

    await ctx.parallelize(lines, 3).saveAsTextFile(url('one.txt'), { singleFile: true });
    expect(readFileSync(path('one.txt'), 'utf8')).toBe(`${lines.join('\n')}\n`);
    expect(await ctx.empty().saveAsTextFile(url('none'))).toMatchObject({ rows: 0, files: 1 });
    expect(readdirSync(directory).filter((name) => name.startsWith('.millrace'))).toEqual([]);
  });
}
