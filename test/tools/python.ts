import { join } from 'node:path';
import { ensurePythonEnv } from '../../scripts/python-env.mjs';
import { ROOT, run } from '../support/commands.js';

/** Runs a script of this folder in the project's Python, which has DuckDB, pandas, Polars and pyarrow. Gives what it prints. */
export function python(script: string, args: string[], cwd: string): Promise<string> {
  return run(join(ensurePythonEnv(), 'python'), [join(ROOT, 'test/tools', script), ...args], cwd, { TZ: 'UTC' });
}
