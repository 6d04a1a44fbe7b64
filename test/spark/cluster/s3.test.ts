import { createContext } from 'millrace';
import { spark } from 'millrace/spark';
import { fileSink, files, stream } from 'millrace/stream';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { sparkEnv } from '../../../scripts/python-env.mjs';
import { LOOPBACK } from '../../../scripts/spark-cluster.mjs';
import { s3Error, startProxy } from '../../s3/proxy.js';
import { KEYS, startSeaweed } from '../../s3/seaweed.mjs';
import { descendants } from './processes.js';

const server = await startSeaweed(['data']);
afterAll(() => server.stop());
for (const n of [1, 2, 3]) await server.put('data', `in/${n}.txt`, `${n}`);
Object.assign(process.env, sparkEnv(), server.env, { AWS_ACCESS_KEY_ID: '', AWS_SECRET_ACCESS_KEY: '' });
delete process.env.SPARK_HOME;
const options = {
  master: 'local[1]',
  conf: { ...LOOPBACK, 'spark.driver.extraJavaOptions': '-XX:TieredStopAtLevel=1' },
};

test.each(['fixed', 'renewed'])('executors read, save and keep state in S3 with %s credentials', async (kind) => {
  let keys = KEYS.main;
  const proxy = await startProxy(server.endpoint, ({ key, headers }) => {
    if (!headers.authorization.includes(keys.accessKeyId)) return { reply: s3Error(400, 'ExpiredToken') };
    // In the middle of a task.
    if (kind === 'renewed' && key === 'in/2.txt') keys = KEYS.second;
  });
  const credentials = kind === 'fixed' ? keys : async () => keys;
  const ctx = createContext({ backend: spark(options), s3: { ...server.s3, endpoint: proxy.endpoint, credentials } });
  onTestFinished(() => ctx.close());

  const rows = ctx.textFile('s3://data/in', 1).map((line) => ({ n: Number(line), odd: line !== '2' }));
  await rows.saveAsParquet('s3://data/table', { partitionBy: ['odd'], overwrite: true });
  const odd = ctx.parquet('s3://data/table').filter((row) => row.odd);
  await odd.map((row) => row.n).saveAsTextFile('s3://data/odd.txt', { singleFile: true, overwrite: true });
  expect(String(await server.get('data', 'odd.txt'))).toBe('1\n3\n');
  expect(keys).toBe(kind === 'fixed' ? KEYS.main : KEYS.second);

  // The second run has only the checkpoint to tell it which lines the first has seen.
  for (const [name, text] of [
    ['1.txt', 'a\nb'],
    ['2.txt', 'b\nc'],
  ]) {
    await server.put('data', `${kind}/inbox/${name}`, text);
    const sink = fileSink(`s3://data/${kind}/lines`, { format: 'text' });
    await stream(ctx, files(`s3://data/${kind}/inbox`, { format: 'text' }))
      .distinctBy((line) => line)
      .start({ sink, checkpoint: `s3://data/${kind}/state`, until: 'caughtUp' }).done;
  }
  expect(await ctx.textFile(`s3://data/${kind}/lines`).collect()).toEqual(['a', 'b', 'c']);
  expect(descendants([process.pid]).filter(({ command }) => /made-up|MADEUP/.test(command))).toEqual([]);
});
