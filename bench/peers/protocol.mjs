import { existsSync, readFileSync, rmSync } from 'node:fs';
import { dataPath } from '../inputs/paths.mjs';
import { workloadNamed } from '../workloads.mjs';

/**
 * What a job that takes its own measurements gives, in place of a bare answer.
 * @typedef {{ answer: unknown } & Partial<import('../harness/results.mjs').Run>} Outcome
 */

/** The workload named on the command line, with the paths of its inputs and then of its output. */
export function assignment() {
  const workload = workloadNamed(process.argv[2]);
  const paths = workload.inputs.map(dataPath);
  if (workload.output) {
    const output = process.argv[4] ?? dataPath(`output-${process.pid}`);
    // The harness names an output, and reads it. A run by hand leaves none behind.
    if (!process.argv[4]) process.on('exit', () => rmSync(output, { force: true }));
    paths.push(output);
  }
  return { ...workload, paths };
}

/**
 * Prints the line that the harness reads. `seconds` replaces the time of the whole process.
 * @param {Outcome | unknown} result
 */
export function report(result) {
  const line = { peakBytes: peakBytes(), ...(Object.hasOwn(result ?? {}, 'answer') ? result : { answer: result }) };
  console.log(JSON.stringify(line, (_, value) => (typeof value === 'bigint' ? Number(value) : value)));
}

/** On Linux maxRSS starts from the parent's size, and VmHWM does not. */
export function peakBytes() {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
}
