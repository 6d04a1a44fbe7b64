import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const WINDOWS = process.platform === 'win32';

/**
 * Makes sure that a virtual environment holds a list of requirements.
 * @param {string} [home] by default `MILLRACE_VENV`, or else .venv
 * @param {string} [requirements]
 * @returns {string} its directory of commands: python, spark-submit, ruff, mypy
 */
export function ensurePythonEnv(
  home = resolve(process.env.MILLRACE_VENV || join(ROOT, '.venv')),
  requirements = join(ROOT, 'requirements.txt'),
) {
  const bin = join(home, WINDOWS ? 'Scripts' : 'bin');
  const wanted = readFileSync(requirements, 'utf8');
  // Written last, so that an interrupted install is taken up again.
  const stamp = join(home, 'installed-requirements.txt');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return bin;
  console.error(`Installing ${requirements} into ${home}`);
  run(WINDOWS ? 'python' : 'python3', ['-m', 'venv', home]);
  run(join(bin, 'python'), ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', '-r', requirements]);
  writeFileSync(stamp, wanted);
  return bin;
}

/**
 * The Spark that tests run on: that of requirements.txt, or the version in `MILLRACE_SPARK`, which gets an environment apart.
 * @returns {string} its directory of commands
 */
export function ensureSpark() {
  const version = process.env.MILLRACE_SPARK;
  if (!version) return ensurePythonEnv();
  if (!/^\d+\.\d+\.\d+$/.test(version)) throw new Error('MILLRACE_SPARK must be a version of pyspark, such as 3.5.6.');
  const home = join(ROOT, '.cache', `spark-${version}`);
  mkdirSync(dirname(home), { recursive: true });
  writeFileSync(
    `${home}.txt`,
    readFileSync(join(ROOT, 'requirements.txt'), 'utf8').replace(/^pyspark==.*/m, `pyspark==${version}`),
  );
  return ensurePythonEnv(home, `${home}.txt`);
}

/**
 * The environment variables under which that Python's Spark runs, on loopback only.
 * @returns {NodeJS.ProcessEnv}
 */
export function sparkEnv() {
  const bin = ensureSpark();
  const { SPARK_HOME: _another, ...inherited } = process.env;
  return {
    ...inherited,
    PATH: bin + delimiter + process.env.PATH,
    PYSPARK_PYTHON: join(bin, 'python'),
    SPARK_LOCAL_IP: '127.0.0.1',
    SPARK_LOCAL_HOSTNAME: '127.0.0.1',
  };
}

/**
 * @param {string} command
 * @param {string[]} args
 */
function run(command, args) {
  // Standard output is kept for the directory's name.
  const { status, error } = spawnSync(command, args, { stdio: ['ignore', 2, 2] });
  if (status === 0) return;
  throw new Error(`${command} ${args.join(' ')} failed. Python 3.10 or later is needed, with venv.`, { cause: error });
}

if (process.argv[1] && realpathSync(process.argv[1]) === fileURLToPath(import.meta.url)) console.log(ensurePythonEnv());
