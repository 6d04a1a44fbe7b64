// A standalone Spark master with two workers, all on loopback, for tests and the benchmark.
// Run by itself, it prints the master's URL and stays until it is interrupted.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { sparkEnv } from './python-env.mjs';

/** What an application needs to stay on loopback too. */
export const LOOPBACK = {
  'spark.driver.host': '127.0.0.1',
  'spark.driver.bindAddress': '127.0.0.1',
  'spark.ui.enabled': 'false',
};

const ADDRESS = ['--host', '127.0.0.1', '--port', '0', '--webui-port', '0'];
const DAEMON_OPTIONS = '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Dspark.master.rest.enabled=false';

/**
 * Each worker offers one core.
 * @returns {Promise<{ master: string, pids: number[], stop(): Promise<void> }>}
 */
export async function startCluster() {
  const directory = mkdtempSync(join(tmpdir(), 'millrace-cluster-'));
  const env = {
    ...sparkEnv(),
    SPARK_DAEMON_MEMORY: '256m',
    SPARK_DAEMON_JAVA_OPTS: DAEMON_OPTIONS,
    SPARK_LOCAL_DIRS: directory,
  };
  /** @type {import('node:child_process').ChildProcess[]} */
  const daemons = [];
  const kill = () => {
    for (const daemon of daemons) daemon.kill();
  };
  const stop = async () => {
    const running = daemons.filter((daemon) => daemon.pid && daemon.exitCode === null && daemon.signalCode === null);
    kill();
    await Promise.all(running.map((daemon) => once(daemon, 'exit')));
    process.off('exit', kill);
    rmSync(directory, { recursive: true, force: true, maxRetries: 3 });
  };
  /**
   * @param {string[]} args
   * @param {RegExp} ready what it logs once it serves
   * @returns {Promise<RegExpExecArray>}
   */
  const start = (args, ready) =>
    new Promise((resolve, reject) => {
      const daemon = spawn('spark-class', args, { env, cwd: directory, stdio: ['ignore', 'ignore', 'pipe'] });
      daemons.push(daemon);
      let log = '';
      daemon.stderr.on('data', (text) => {
        log = (log + text).slice(-100_000);
        const match = ready.exec(log);
        if (match) resolve(match);
      });
      daemon.on('error', reject).on('exit', () => reject(new Error(`${args[0]} ended:\n${log}`)));
    });

  process.on('exit', kill);
  try {
    const [, master] = await start(
      ['org.apache.spark.deploy.master.Master', ...ADDRESS],
      /Starting Spark master at (spark:\S+)\s/,
    );
    /** @param {string} name */
    const worker = (name) => {
      const resources = ['--cores', '1', '--memory', '2g', '--work-dir', join(directory, name)];
      return start(
        ['org.apache.spark.deploy.worker.Worker', ...ADDRESS, ...resources, master],
        /Successfully registered/,
      );
    };
    await Promise.all([worker('first'), worker('second')]);
    return { master, pids: daemons.map((daemon) => Number(daemon.pid)), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

if (process.argv[1] && realpathSync(process.argv[1]) === fileURLToPath(import.meta.url)) {
  const { master, stop } = await startCluster();
  console.log(master);
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, stop);
}
