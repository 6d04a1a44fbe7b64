import driverSource from 'embedded:spark/bridge/millrace_driver.py';
import framesSource from 'embedded:spark/bridge/millrace_frames.py';
import hadoopSource from 'embedded:spark/bridge/millrace_hadoop.py';
import rddsSource from 'embedded:spark/bridge/millrace_rdds.py';
import taskSource from 'embedded:spark/bridge/millrace_task.py';
import executorSource from 'embedded:spark/executor';
import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { type AddressInfo, connect, createServer, type Server, type Socket } from 'node:net';
import { join } from 'node:path';
import { MillraceError } from '../errors.js';
import { FORMAT_NAMES, formatSource } from '../formats/registry.js';
import { errorCode } from '../platform/node/descriptors.js';
import { withLog } from './failures.js';
import { type Cluster, DEEP_STACK } from './options.js';
import { divideSettings, withoutSecrets } from './settings.js';

export const EXECUTOR_SCRIPT = 'millrace-executor.cjs';

const MASTER_TIMEOUT_MS = 5000;
const STOP_TIMEOUT_MS = 15_000;
const LOG_KEPT = 16_000;

/** A running spark-submit. The bridge in it stops Spark when its socket closes, as it does however Node ends. */
export class Submission {
  /** Never settles if the bridge does not connect. */
  readonly connection: Promise<Socket>;
  /** Resolves once it has ended, with the error for whoever still needed it. */
  readonly ended: Promise<MillraceError>;
  private readonly child: ChildProcess;
  private log = '';

  static async start(cluster: Cluster, directory: string): Promise<Submission> {
    if (process.platform === 'win32') throw new MillraceError('UNSUPPORTED', 'millrace/spark does not run on Windows.');
    await Promise.all([reachMaster(cluster.master), writePrograms(directory)]);
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    return new Submission(cluster, directory, server);
  }

  private constructor(
    private readonly cluster: Cluster,
    directory: string,
    server: Server,
  ) {
    const secret = randomBytes(32).toString('hex');
    const { SPARK_HOME } = process.env;
    const command = SPARK_HOME ? join(SPARK_HOME, 'bin', 'spark-submit') : 'spark-submit';
    const settings = Object.entries(divideSettings(cluster.conf).launch);
    const options = settings.flatMap(([name, value]) => ['--conf', `${name}=${value}`]);
    const args = [
      '--master',
      cluster.master,
      '--deploy-mode',
      'client',
      ...options,
      join(directory, 'millrace_driver.py'),
    ];
    const env = {
      ...process.env,
      SPARK_SUBMIT_OPTS: `${DEEP_STACK} ${process.env.SPARK_SUBMIT_OPTS ?? ''}`,
      MILLRACE_PORT: `${(server.address() as AddressInfo).port}`,
      MILLRACE_SECRET: secret,
    };
    this.connection = accept(server.unref(), Buffer.from(secret));
    // In a group of its own, so that a program which handles Ctrl-C keeps its cluster.
    this.child = spawn(command, args, { env, stdio: ['ignore', 'pipe', 'pipe'], detached: true });
    for (const stream of [this.child.stdout, this.child.stderr] as Socket[]) {
      stream.unref().on('data', (text: Buffer) => {
        this.log = (this.log + text).slice(-LOG_KEPT);
        if (cluster.log) process.stderr.write(text);
      });
    }
    this.child.unref();
    this.ended = new Promise<MillraceError>((resolve) => {
      this.child.on('error', (cause) => resolve(notStarted(command, cause)));
      this.child.on('exit', (code, signal) => {
        // Python outlives a JVM that was killed.
        this.kill();
        // Its last output may come after the news of its exit.
        setTimeout(() => resolve(this.failure(`spark-submit ended with ${signal ?? `code ${code}`}.`)), 20);
      });
    }).finally(() => server.close());
  }

  /** An error that says what the log makes of it. */
  failure(summary: string): MillraceError {
    const log = this.redacted(this.log);
    const lines = log.split('\n').filter((line) => line.trim() !== '' && !/^\s+(at |\.\.\. \d)| INFO /.test(line));
    const advice = /JAVA_HOME is not set|bin\/java: No such file|UnsupportedClassVersionError/.test(log)
      ? ' Spark needs Java 17 or later: install it, and put it on PATH or set JAVA_HOME.'
      : /Cannot run program|python[\d.]*: (command not found|No such file)/.test(log)
        ? ' Spark needs Python 3.10 or later: put python3 on PATH or set PYSPARK_PYTHON.'
        : '';
    const tail = lines.length > 0 ? ` Its log ends:\n${lines.slice(-6).join('\n')}` : '';
    return withLog('BACKEND_FAILED', `${summary}${advice}${tail}`, log);
  }

  redacted(text: string): string {
    return withoutSecrets(text, this.cluster.conf);
  }

  /** Waits for it to end by itself, but not for long. */
  async stop(): Promise<void> {
    const timer = setTimeout(() => this.kill(), STOP_TIMEOUT_MS);
    await this.ended;
    clearTimeout(timer);
  }

  kill(signal: NodeJS.Signals = 'SIGKILL'): void {
    try {
      if (this.child.pid) process.kill(-this.child.pid, signal);
    } catch {
      // It has ended already.
    }
  }
}

async function writePrograms(directory: string): Promise<void> {
  const formats = await Promise.all(FORMAT_NAMES.map(async (name) => [name, await formatSource(name)]));
  const files = {
    'millrace_driver.py': driverSource,
    'millrace_frames.py': framesSource,
    'millrace_hadoop.py': hadoopSource,
    'millrace_rdds.py': rddsSource,
    'millrace_task.py': taskSource,
    [EXECUTOR_SCRIPT]: `"use strict";const MILLRACE_FORMATS=${JSON.stringify(Object.fromEntries(formats))};\n${executorSource}`,
  };
  await Promise.all(Object.entries(files).map(([name, text]) => writeFile(join(directory, name), text)));
}

/** The first connection that starts with the secret. */
function accept(server: Server, secret: Buffer): Promise<Socket> {
  return new Promise((resolve) => {
    server.on('connection', (socket) => {
      const check = (): void => {
        const given = socket.read(secret.length) as Buffer | null;
        if (!given) return;
        socket.off('readable', check);
        if (given.length !== secret.length || !timingSafeEqual(given, secret)) return void socket.destroy();
        server.close();
        resolve(socket.setNoDelay());
      };
      socket.unref().on('readable', check);
      socket.on('error', () => {});
    });
  });
}

/** Spark itself tries a standalone master for a minute before it gives up. */
async function reachMaster(master: string): Promise<void> {
  if (!master.startsWith('spark://')) return;
  const reach = async (address: string): Promise<void> => {
    const { hostname, port } = new URL(`spark://${address}`);
    const socket = connect({ host: hostname.replace(/^\[|\]$/g, ''), port: Number(port), timeout: MASTER_TIMEOUT_MS });
    socket.on('timeout', () => socket.destroy(new Error(`no answer in ${MASTER_TIMEOUT_MS / 1000} s`)));
    await once(socket, 'connect').finally(() => socket.destroy());
  };
  await Promise.any(master.slice('spark://'.length).split(',').map(reach)).catch(
    ({ errors: [cause] }: AggregateError) => {
      const message = `Cannot reach the Spark master at ${master}: ${cause.message || errorCode(cause)}. Is it running there?`;
      throw new MillraceError('BACKEND_FAILED', message, { cause });
    },
  );
}

function notStarted(command: string, cause: Error): MillraceError {
  const problem =
    errorCode(cause) === 'ENOENT' ? `${command} was not found` : `${command} could not start (${cause.message})`;
  const remedy =
    "Set SPARK_HOME to Spark's directory, or leave it unset and put spark-submit on PATH (pip install pyspark).";
  return new MillraceError('BACKEND_FAILED', `${problem}. ${remedy}`, { cause });
}
