// One cluster and one application serve nearly all of these tests, since each takes many seconds to start.
import { createContext } from 'millrace';
import { spark } from 'millrace/spark';
import { afterAll, describe } from 'vitest';
import { sparkEnv } from '../../../scripts/python-env.mjs';
import { LOOPBACK, startCluster } from '../../../scripts/spark-cluster.mjs';
import { failingRowTests } from './failing-rows.js';
import { faultTests } from './faults.js';
import { fileTests } from './files.js';
import { jobTests, Point } from './jobs.js';
import { lifetimeTests } from './lifetime.js';
import { operatorTests } from './operators.js';
import { streamTests } from './streams.js';
import { summaryTests } from './summaries.js';

delete process.env.SPARK_HOME;
Object.assign(process.env, sparkEnv());
const cluster = await startCluster();
const quickJvm = '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC';
const options = {
  master: cluster.master,
  // The least there can be, so that a few megabytes spill.
  executorMemory: '704MB',
  startTimeout: 500_000,
  conf: {
    ...LOOPBACK,
    'spark.driver.extraJavaOptions': quickJvm,
    'spark.executor.extraJavaOptions': quickJvm,
    'spark.executorEnv.GREETING': 'a b "c" $d',
    'spark.executorEnv.SOME_PASSWORD': 'not on a command line',
    'spark.hadoop.fs.azure.account.key.made-up': 'not on a command line',
    'spark.myapp.jdbc': 'jdbc:made-up;note=not on a command line',
    'spark.shuffle.io.maxRetries': 0,
    // Or executors would read each other's files, even a dead one's, as they share this machine.
    'spark.shuffle.readHostLocalDisk': false,
  },
};
const settings = { parallelism: 2, classes: [Point], retries: 1, maxResultSize: '20MB' };
const ctx = createContext({ ...settings, backend: spark(options) });
const local = createContext({ ...settings, workers: 2 });

afterAll(async () => {
  await Promise.all([ctx.close(), local.close()]);
  await cluster.stop();
});

describe('operators', () => operatorTests(ctx, local));
describe('summaries', () => summaryTests(ctx));
describe('jobs', () => jobTests(ctx, cluster.pids));
describe('files', () => fileTests(ctx, local));
describe('rows that fail', () => failingRowTests(ctx));
describe('streams', () => streamTests(ctx, local));
describe('faults', () => faultTests(ctx, cluster.pids));
describe('lifetime', () => lifetimeTests(ctx, options, cluster.pids));
