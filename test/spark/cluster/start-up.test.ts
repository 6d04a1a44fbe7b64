import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { type Context, createContext } from 'millrace';
import { type SparkOptions, spark } from 'millrace/spark';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { sparkEnv } from '../../../scripts/python-env.mjs';
import { LOOPBACK } from '../../../scripts/spark-cluster.mjs';
import { rejection } from '../../support/contexts.js';
import { linkedProject, node, suiteDirectory, writeFiles } from '../../support/processes.js';
import { descendants, SPARK } from './processes.js';

const empty = suiteDirectory();
const project = linkedProject();
const LOCAL = {
  master: 'local[1,2]',
  conf: { ...LOOPBACK, 'spark.driver.extraJavaOptions': '-XX:TieredStopAtLevel=1' },
};

beforeEach(() => {
  for (const [name, value] of Object.entries({ SPARK_HOME: undefined, ...sparkEnv() })) vi.stubEnv(name, value);
});
afterEach(() => vi.unstubAllEnvs());

async function failure(
  options: Partial<SparkOptions>,
  job = (ctx: Context): Promise<unknown> => ctx.range(0, 3).count(),
) {
  const ctx = createContext({ backend: spark({ ...LOCAL, ...options }) });
  const error = await rejection(job(ctx));
  await ctx.close();
  expect(descendants([process.pid]).filter(({ command }) => SPARK.test(command))).toEqual([]);
  return `${error.code}: ${error.message}`;
}

test('bad options are named', () => {
  expect(() => spark({} as never)).toThrow('The option master of spark must be a master URL');
  expect(() => spark({ master: 'host:7077' })).toThrow('must be a master URL');
  expect(() => spark({ master: 'local', cores: 2 } as never)).toThrow("no option 'cores'");
  expect(() => spark({ master: 'local', conf: { 'executor.memory': '1g' } })).toThrow("start with 'spark.'");
  expect(() => spark({ master: 'local', conf: { 'spark.executor.pyspark.memory': '1g' } })).toThrow('executorMemory');
  expect(() => spark({ master: 'local[2]', executorMemory: '600MB' })).toThrow('at least 896MB for 2 cores');
  expect(() => createContext({ backend: spark(LOCAL), workers: 0 })).toThrow('calling thread');
  expect(() => createContext({ backend: spark(LOCAL), speculation: true })).toThrow('side effects');
});

test("the context's workers and memory follow from the executors", () => {
  const backend = spark({ master: 'spark://127.0.0.1:7077', executors: 3, executorCores: 4, executorMemory: '10GB' });
  expect(backend.defaults).toEqual({ workers: 12, memory: 12 * 704 * 2 ** 20 });
  expect(createContext({ backend }).parallelism).toBe(24);
});

test('what cannot work on Spark is refused before Spark starts', async () => {
  vi.stubEnv('SPARK_HOME', empty);
  function* endless() {
    for (;;) yield [1, 1];
  }
  expect(await failure({}, (ctx) => ctx.from(endless()).groupByKey().count())).toMatch(
    /^UNSUPPORTED: .*from at .*may never end/,
  );
  expect(await failure({}, (ctx) => ctx.textFile(new Blob(['a'])).count())).toMatch(/^UNSUPPORTED: .*Blob/);
  expect(await failure({}, (ctx) => ctx.csv('hdfs://127.0.0.1/a.csv').count())).toMatch(
    /^UNSUPPORTED: Only UTF-8 text/,
  );
});

test('missing Spark, Java or Python is named', async () => {
  vi.stubEnv('SPARK_HOME', empty);
  expect(await failure({})).toMatch(/^BACKEND_FAILED: .*spark-submit was not found. Set SPARK_HOME/);
  vi.stubEnv('SPARK_HOME', undefined);
  vi.stubEnv('JAVA_HOME', empty);
  expect(await failure({})).toMatch(/^BACKEND_FAILED: .*Spark needs Java 17/);
  vi.stubEnv('JAVA_HOME', undefined);
  const conf = { ...LOCAL.conf, 'spark.pyspark.driver.python': join(empty, 'python3') };
  expect(await failure({ conf })).toMatch(/^BACKEND_FAILED: .*Spark needs Python/);
});

test('an unreachable master is named', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const master = `spark://127.0.0.1:${(server.address() as AddressInfo).port}`;
  await once(server.close(), 'close');
  expect(await failure({ master })).toContain(`BACKEND_FAILED: Cannot reach the Spark master at ${master}`);
});

test('a start that takes too long is given up', async () => {
  expect(await failure({ startTimeout: 300 })).toMatch(/^BACKEND_FAILED: Spark ran no task within 0.3 s/);
});

test('missing Node is named, the next job starts Spark anew, and a script that never closes still exits', async () => {
  const command = join(project, 'late-node');
  writeFiles(project, {
    'job.mjs': `
      import { symlinkSync } from 'node:fs';
      import { createContext } from 'millrace';
      import { spark } from 'millrace/spark';
      const ctx = createContext({ backend: spark(${JSON.stringify({ ...LOCAL, node: command })}) });
      await ctx.range(0, 3).count().catch((error) => console.log(error.message));
      symlinkSync(process.execPath, ${JSON.stringify(command)});
      console.log(await ctx.range(0, 3).count());`,
  });
  expect(await node(['job.mjs'], project)).toMatch(/^No Node was found on .*late-node. Install Node.*\n3\n$/);
});
