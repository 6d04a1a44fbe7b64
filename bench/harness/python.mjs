import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BENCH } from '../inputs/paths.mjs';

const WINDOWS = process.platform === 'win32';

/**
 * The path of a command in the benchmark's own Python environment, which is installed when it is first needed.
 * @param {'python' | 'tpchgen-cli'} name
 */
export function pythonTool(name) {
  const home = join(BENCH, '.venv');
  const bin = join(home, WINDOWS ? 'Scripts' : 'bin');
  const requirements = join(BENCH, 'requirements.txt');
  const wanted = readFileSync(requirements, 'utf8');
  const stamp = join(home, 'installed-requirements.txt');
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== wanted) {
    const stdio = ['ignore', 2, 2];
    execFileSync(WINDOWS ? 'python' : 'python3', ['-m', 'venv', home], { stdio });
    execFileSync(join(bin, 'python'), ['-m', 'pip', 'install', '--quiet', '-r', requirements], { stdio });
    writeFileSync(stamp, wanted);
  }
  return join(bin, name);
}
