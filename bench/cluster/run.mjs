// Millrace against PySpark's RDDs on one standalone cluster: node bench/cluster/run.mjs [workload...] [--runs N]
// It starts a cluster of two one-core workers on this machine, unless --master names another.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { parseArgs, promisify } from 'node:util';
import { sparkEnv } from '../../scripts/python-env.mjs';
import { LOOPBACK, startCluster } from '../../scripts/spark-cluster.mjs';
import { agree } from '../harness/answers.mjs';
import { median } from '../harness/results.mjs';
import { setUp } from '../harness/set-up.mjs';
import { ensureInput } from '../inputs/generate.mjs';
import { BENCH, dataPath } from '../inputs/paths.mjs';
import { workloadNamed } from '../workloads.mjs';

const PEERS = {
  millrace: [process.execPath, join(BENCH, 'cluster/millrace.mjs')],
  pyspark: ['python', join(BENCH, 'cluster/pyspark_rdds.py')],
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { runs: { type: 'string', default: '5' }, master: { type: 'string' }, 'no-build': { type: 'boolean' } },
});
if (!/^[1-9]\d*$/.test(values.runs)) throw new Error('--runs takes a whole number above 0.');
const workloads = (positionals.length > 0 ? positionals : ['word-count', 'user-sum']).map(workloadNamed);

/**
 * Each run is a new application. Its start and one tiny job are left out, for both peers.
 * @param {string[]} peer
 * @param {import('../workloads.mjs').Workload} workload
 * @param {string} master
 * @returns {Promise<{ answer: unknown, seconds: number }>}
 */
async function runOnce([command, script], { job, inputs }, master) {
  const conf = JSON.stringify(master.startsWith('spark://127.0.0.1:') ? LOOPBACK : {});
  const args = [script, master, conf, job, ...inputs.map(dataPath)];
  const { stdout } = await promisify(execFile)(command, args, { env: sparkEnv(), maxBuffer: 1 << 26 });
  return JSON.parse(stdout.split('\n').findLast((line) => line.startsWith('{')));
}

setUp(!values['no-build']);
for (const { inputs } of workloads) inputs.forEach(ensureInput);
const cluster = values.master ? undefined : await startCluster();
try {
  const rows = [];
  for (const workload of workloads) {
    const times = { millrace: [], pyspark: [] };
    let first;
    for (let round = 0; round < Number(values.runs); round++) {
      for (const [name, peer] of Object.entries(PEERS)) {
        const { answer, seconds } = await runOnce(peer, workload, values.master ?? cluster.master);
        first ??= answer;
        if (!agree(answer, first)) throw new Error(`${name} gave ${answer}, not ${first}.`);
        times[name].push(seconds);
        console.error(`${workload.name}, ${name}: ${seconds.toFixed(2)} s`);
      }
    }
    const [ours, theirs] = [median(times.millrace), median(times.pyspark)];
    rows.push(`| ${workload.title} | ${ours.toFixed(1)} s | ${theirs.toFixed(1)} s | ${(theirs / ours).toFixed(1)}× |`);
  }
  console.log(['| Workload | Millrace | PySpark RDD | Speed-up |', '| --- | --- | --- | --- |', ...rows].join('\n'));
} finally {
  await cluster?.stop();
}
