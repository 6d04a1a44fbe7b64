import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { sparkEnv } from '../../scripts/python-env.mjs';
import { BENCH, dataPath } from '../inputs/paths.mjs';
import { readOutput } from './answers.mjs';
import { watchMemory } from './process-memory.mjs';

/**
 * Runs one peer's side of a workload in a process of its own.
 * @param {import('../workloads.mjs').Workload} workload
 * @param {string} peer
 * @returns {Promise<import('./results.mjs').Run & { answer?: unknown }>}
 */
export async function runOnce(workload, peer) {
  const output = dataPath(`output-${process.pid}`);
  const spark = peer.startsWith('spark');
  const [command, ...args] = spark ? sparkCommand(workload, peer, output) : nodeCommand(workload, peer, output);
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
    const run = { seconds, peakBytes: stop?.(), ...JSON.parse(line) };
    return workload.output ? { ...run, answer: await readOutput(output, workload.output) } : run;
  } finally {
    stop?.();
    rmSync(output, { recursive: true, force: true });
  }
}

/** @typedef {(workload: import('../workloads.mjs').Workload, peer: string, output: string) => string[]} Command */

/** @type {Command} */
function nodeCommand({ name, script }, peer, output) {
  // These two hold all their rows in the heap.
  const flags = peer === 'arquero' || peer === 'loop' ? ['--max-old-space-size=8192'] : [];
  return [process.execPath, ...flags, join(BENCH, script ?? `peers/${peer}.mjs`), name, peer, output];
}

/** @type {Command} */
function sparkCommand(workload, peer, output) {
  const paths = [...workload.inputs.map(dataPath), ...(workload.output ? [output] : [])];
  return ['python', join(BENCH, 'peers/spark.py'), peer, workload.job, String(availableParallelism()), ...paths];
}
