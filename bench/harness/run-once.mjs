import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { sparkEnv } from '../../scripts/python-env.mjs';
import { BENCH, dataPath } from '../inputs/paths.mjs';
import * as tpch from '../tpch/sql.mjs';
import { watchMemory } from './process-memory.mjs';
import { pythonTool } from './python.mjs';

/**
 * Runs one peer's side of a workload in a process of its own.
 * @param {import('../workloads.mjs').Workload} workload
 * @param {string} peer
 * @returns {Promise<import('./results.mjs').Run & { answer?: unknown }>}
 */
export async function runOnce(workload, peer) {
  const output = dataPath(`output-${process.pid}`);
  const spark = peer.startsWith('spark');
  const [command, ...args] = commandOf(workload, peer, output);
  // Extra certificates would add their loading time to every Node peer, and none of them uses TLS.
  const env = spark ? sparkEnv() : { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
  const printed = { stdout: '', stderr: '' };
  const stop = spark ? watchMemory(process.pid) : undefined;
  try {
    const start = performance.now();
    const child = spawn(command, args, { env, stdio: ['ignore', 'pipe', 'pipe'] });
    for (const stream of ['stdout', 'stderr']) {
      child[stream].setEncoding('utf8').on('data', (text) => {
        printed[stream] += text;
      });
    }
    const [code, signal] = await once(child, 'close');
    const seconds = (performance.now() - start) / 1000;
    if (code !== 0) throw new Error(`It ended with ${signal ?? code}:\n${printed.stderr.slice(-3000)}`);
    const line = printed.stdout.split('\n').findLast((text) => text.startsWith('{'));
    const inputBytes = workload.inputs.reduce((sum, name) => sum + statSync(dataPath(name)).size, 0);
    const run = { seconds, inputBytes, peakBytes: stop?.(), ...JSON.parse(line) };
    return workload.output ? { ...run, answer: readOutput(output, workload) } : run;
  } finally {
    stop?.();
    rmSync(output, { recursive: true, force: true });
  }
}

/** @type {(workload: import('../workloads.mjs').Workload, peer: string, output: string) => string[]} */
function commandOf(workload, peer, output) {
  const { name, group, job, script } = workload;
  const paths = [...workload.inputs.map(dataPath), ...(workload.output ? [output] : [])];
  if (peer === 'polars') {
    const args = group === 'tpch' ? ['sql', Reflect.get(tpch, job)(...paths)] : [job, ...paths];
    return [pythonTool('python'), join(BENCH, 'peers/polars_jobs.py'), ...args];
  }
  if (peer.startsWith('spark')) {
    return ['python', join(BENCH, 'peers/spark.py'), peer, job, String(availableParallelism()), ...paths];
  }
  const file = script ?? `peers/${peer === 'udsv' ? 'loop' : peer}.mjs`;
  // These hold all their rows in the heap.
  const flags = ['arquero', 'loop', 'udsv'].includes(peer) ? ['--max-old-space-size=8192'] : [];
  return [process.execPath, ...flags, join(BENCH, file), name, peer, output];
}

/** @type {(path: string, workload: import('../workloads.mjs').Workload) => unknown} */
function readOutput(path, { output, sortedBy = '' }) {
  const args = [join(BENCH, 'harness/read-output.mjs'), path, output, sortedBy];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8', stdio: 'pipe' }));
}
