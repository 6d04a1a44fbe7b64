import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { MillraceError } from 'millrace';
import { beforeAll, describe, expect, test } from 'vitest';
import { sparkEnv } from '../../scripts/python-env.mjs';
import { suiteContext } from '../support/contexts.js';
import { ACTIONS } from '../support/pipelines/actions.js';
import {
  comparable,
  expectAnswer,
  generatePipeline,
  operatorNames,
  runPipeline,
} from '../support/pipelines/pipelines.js';
import { STREAM_PLANS, streamTests } from './streams.js';

const SHAPE = { rows: 24, steps: 3, partitions: 3, exact: false };
const pipelines = Array.from({ length: Number(process.env.PIPELINES ?? 200) }, (_, seed) =>
  generatePipeline(seed, SHAPE),
);
const ctx = suiteContext({ parallelism: 2 });

const upTo = (length) => Array.from({ length }, (_, index) => index);
const sizes = async (data) => (await data.glom().collect()).map((rows) => rows.length);
const ascending = async (data) => (await data.collect()).sort((a, b) => a - b);
const two = (method, finish) => (data, other, partitions) => finish(data[method](ctx.parallelize(other, partitions)));

/** For each kind of edge case: how Millrace answers, and the cases, as rows, partitions and a second argument. */
const EDGES = {
  slices: [sizes, [[], 3], [upTo(2), 5], [upTo(10), 4], [upTo(11), 7]],
  coalesce: [(data, [n]) => sizes(data.coalesce(n)), [upTo(20), 7, [3]], [upTo(20), 5, [4]], [upTo(5), 2, [9]]],
  first: [async (data) => [await data.first()], [[], 2], [[7], 5]],
  subtract: [two('subtract', ascending), [[1, 1, 2, 2, 3], 2, [2, 4]], [[1, 1], 2, []]],
  intersection: [two('intersection', ascending), [[1, 1, 2, 2, 3], 2, [1, 1, 3, 4]], [[], 2, [1]]],
  zip: [
    two('zip', async (data) => [await data.count()]),
    [upTo(4), 2, upTo(4)],
    [upTo(4), 2, upTo(5)],
    [upTo(1), 2, []],
  ],
  stats: [
    (data) =>
      data.stats().then((all) => ['count', 'mean', 'min', 'max', 'variance', 'sampleVariance'].map((n) => all[n])),
    [[], 2],
    [[4], 3],
    [[1, 3, 5, 7], 2],
    [[1, Number.NaN], 1],
  ],
  evenHistogram: [
    (data, [buckets]) => data.histogram(buckets).then(({ edges, counts }) => [...edges, ...counts]),
    [[], 1, [2]],
    [[3, 3], 2, [4]],
    [[1, Number.NaN], 2, [2]],
    [[1, Infinity], 2, [2]],
    [upTo(11), 2, [5]],
    [upTo(31).map((n) => n / 10), 2, [10]],
    [upTo(94).map((n) => n + 6), 3, [9]],
  ],
  histogram: [
    async (data, edges) => (await data.histogram(edges)).counts,
    [[], 2, [0, 1]],
    [[-1, 0, 1, 5, 10, 11, Number.NaN], 2, [0, 1, 5, 10]],
    [[-Infinity, 0, Infinity], 2, [-Infinity, 0, Infinity]],
    [[1], 1, [1]],
  ],
  persist: [
    async (data, levels) => [
      await levels.reduce((_, level) => (level ? data.persist(level) : data.unpersist()), 0).count(),
    ],
    [[1], 1, ['MEMORY_ONLY', 'MEMORY_ONLY']],
    [[1], 1, ['MEMORY_ONLY', 'DISK_ONLY']],
    [[1], 1, ['MEMORY_ONLY', '', 'DISK_ONLY']],
  ],
};
const edges = Object.entries(EDGES).flatMap(([name, [, ...cases]]) =>
  cases.map(([rows, partitions, other = []]) => ({ name, rows, partitions, other })),
);

let spark: Record<'pipelines' | 'edges' | 'streams', unknown[]>;

beforeAll(async () => {
  const directory = await mkdtemp(join(tmpdir(), 'millrace-conformance-'));
  try {
    const request = {
      pipelines: pipelines.map(({ expected: _, ...pipeline }) => pipeline),
      edges: edges.map((edge) => ({ ...edge, rows: edge.rows.map(String), other: edge.other.map(String) })),
      streams: STREAM_PLANS,
    };
    await writeFile(join(directory, 'pipelines.json'), JSON.stringify(request));
    const script = fileURLToPath(new URL('pipelines.py', import.meta.url));
    await promisify(execFile)('python', ['-B', script, directory], {
      env: { ...sparkEnv(), PYTHONHASHSEED: '0', PYTHONPATH: dirname(script) },
      cwd: directory,
      maxBuffer: 2 ** 26,
    });
    spark = JSON.parse(await readFile(join(directory, 'answers.json'), 'utf8'));
  } finally {
    await rm(directory, { recursive: true, force: true });
  }
});

test('the pipelines use every deterministic operator and action', () => {
  const used = new Set(pipelines.flatMap(({ steps, action }) => [...steps, action].map(({ name }) => name)));
  expect([...operatorNames(SHAPE), ...Object.keys(ACTIONS)].filter((name) => !used.has(name))).toEqual([]);
});

test.each(pipelines.map(({ seed }) => seed))(
  'pipeline %i gives the rows and the result that PySpark does',
  async (seed) => {
    const [pipeline, { rows, result }] = [pipelines[seed], spark.pipelines[seed]];
    expectAnswer(pipeline, await runPipeline(ctx, pipeline), { rows: comparable(rows, pipeline.arrangement), result });
  },
);

test.each(edges)('$name of $rows in $partitions partitions, with $other, is as in Scala', async (edge) => {
  const { name, rows, partitions, other } = edge;
  const found = await EDGES[name]
    [0](ctx.parallelize(rows, partitions), other, partitions)
    .catch((error) => (error instanceof MillraceError ? 'error' : Promise.reject(error)));
  const wanted = spark.edges[edges.indexOf(edge)];
  expect(found).toEqual(wanted === 'error' ? wanted : wanted.map(Number));
});

describe('streams', () => streamTests((plan) => spark.streams[STREAM_PLANS.indexOf(plan)]));
