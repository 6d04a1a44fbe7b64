import { join } from 'node:path';
import { ensurePythonEnv } from '../../scripts/python-env.mjs';
import { BENCH } from '../inputs/paths.mjs';

/**
 * The path of a command in the benchmark's own Python environment, which is installed when it is first needed.
 * @param {'python' | 'tpchgen-cli'} name
 */
export const pythonTool = (name) => join(ensurePythonEnv(join(BENCH, '.venv'), join(BENCH, 'requirements.txt')), name);
