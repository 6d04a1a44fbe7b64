import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { ensurePythonEnv } from '../../scripts/python-env.mjs';
import { ROOT, run } from '../support/commands.js';

/** Flink is a large download and starts slowly, so its tests run only with MILLRACE_FLINK=1. */
export const WITH_FLINK = Boolean(process.env.MILLRACE_FLINK);

const SETTINGS = {
  'execution.target': 'local',
  'execution.runtime-mode': 'batch',
  'parallelism.default': '1',
  'table.dml-sync': 'true',
  'table.local-time-zone': 'UTC',
  'rest.bind-address': '127.0.0.1',
  'jobmanager.bind-host': '127.0.0.1',
  'taskmanager.bind-host': '127.0.0.1',
};

/** Runs statements in Flink's SQL client, on a cluster inside its own process. */
export async function flinkSql(statements: string, directory: string): Promise<void> {
  const bin = ensurePythonEnv(join(ROOT, '.cache/flink'), join(ROOT, 'test/tools/flink-requirements.txt'));
  const where = 'import sysconfig; print(sysconfig.get_path("purelib"))';
  const home = join((await run(join(bin, 'python'), ['-c', where], directory)).trim(), 'pyflink');
  const settings = Object.entries(SETTINGS).map(([name, value]) => `${name}: ${value}\n`);
  writeFileSync(join(directory, 'config.yaml'), settings.join(''));
  writeFileSync(join(directory, 'flink.sql'), statements);
  const jars = ['lib', 'opt'].map((folder) => join(home, folder, '*')).join(delimiter);
  const client = ['org.apache.flink.table.client.SqlClient', '-f', 'flink.sql', '-hist', 'flink-history'];
  const env = { FLINK_CONF_DIR: directory, LC_ALL: 'C.UTF-8' };
  const output = await run('java', ['-XX:TieredStopAtLevel=1', '-cp', jars, ...client], directory, env);
  // The client ends well even after a statement has failed.
  if (output.includes('[ERROR]')) throw new Error(output);
}
