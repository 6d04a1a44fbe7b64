import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { sparkEnv } from '../../scripts/python-env.mjs';
import { pythonTool } from '../harness/python.mjs';
import { BENCH } from '../inputs/paths.mjs';

/**
 * Runs a script of this folder in a process of its own, with a task as its argument, and gives the JSON that it prints.
 * @param {string} script
 * @param {object} task
 * @returns {Promise<any>}
 */
export async function runSide(script, task) {
  const spark = script.startsWith('spark');
  const command = script.endsWith('.mjs') ? process.execPath : spark ? 'python' : pythonTool('python');
  const env = spark ? sparkEnv() : { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
  const args = [join(BENCH, 'streams', script), JSON.stringify(task)];
  const launched = Date.now();
  const { stdout, stderr } = await promisify(execFile)(command, args, { env, maxBuffer: 1 << 26 });
  if (command === process.execPath) process.stderr.write(stderr);
  return { launched, ...JSON.parse(stdout.split('\n').findLast((line) => line.startsWith('{'))) };
}
