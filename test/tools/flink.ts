import { join } from 'node:path';
import { ensurePythonEnv } from '../../scripts/python-env.mjs';
import { ROOT, run } from '../support/commands.js';

/** Flink is a large download and needs a JDK, so its tests run only with MILLRACE_FLINK=1. */
export const WITH_FLINK = Boolean(process.env.MILLRACE_FLINK);

const SETTINGS = {
  'execution.runtime-mode': 'batch',
  'parallelism.default': '1',
  'table.local-time-zone': 'UTC',
  'rest.bind-address': '127.0.0.1',
  'jobmanager.bind-host': '127.0.0.1',
  'taskmanager.bind-host': '127.0.0.1',
};

/** Runs statements of Flink's SQL, on a cluster inside its own process. */
export async function flinkSql(statements: string[], directory: string): Promise<void> {
  const bin = ensurePythonEnv(join(ROOT, '.cache/flink'), join(ROOT, 'test/tools/flink-requirements.txt'));
  const where = 'import sysconfig; print(sysconfig.get_path("purelib"))';
  const home = join((await run(join(bin, 'python'), ['-c', where], directory)).trim(), 'pyflink');
  const settings = Object.entries(SETTINGS).map(([name, value]) => `SET ${name}=${value}`);
  const program = ['-XX:TieredStopAtLevel=1', '-cp', join(home, 'lib/*'), join(ROOT, 'test/tools/RunFlink.java')];
  await run('java', [...program, ...settings, ...statements], directory, { LC_ALL: 'C.UTF-8' });
}
