import { existsSync, readFileSync } from 'node:fs';
import { dataPath } from '../inputs/paths.mjs';
import { workloadNamed } from '../workloads.mjs';

/** The workload named on the command line, with the paths of its inputs and then of its output. */
export function assignment() {
  const workload = workloadNamed(process.argv[2]);
  const paths = workload.inputs.map(dataPath);
  if (workload.output) paths.push(process.argv[4] ?? dataPath(`output-${process.pid}`));
  return { ...workload, paths };
}

/**
 * Prints the line that the harness reads. `seconds` replaces the time of the whole process.
 * @param {unknown} answer
 * @param {{ seconds?: number, longestTask?: number, peakBytes?: number }} figures
 */
export function report(answer, figures = {}) {
  const line = { answer, peakBytes: peakBytes(), ...figures };
  console.log(JSON.stringify(line, (_, value) => (typeof value === 'bigint' ? Number(value) : value)));
}

/** On Linux maxRSS starts from the parent's size, and VmHWM does not. */
function peakBytes() {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
}
