// One real Kafka broker, in KRaft mode, on loopback. Maven fetches it into .cache/ the first time.

import { execFile, spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import kafkajs, { type Kafka } from 'kafkajs';
import { ROOT } from '../../support/commands.js';

const POM = fileURLToPath(new URL('pom.xml', import.meta.url));
const COPY_JARS = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies';
/** These start it sooner. */
const JVM = [
  '-Xmx512m',
  '-XX:TieredStopAtLevel=1',
  '-XX:+UseSerialGC',
  '-XX:-UsePerfData',
  '-Djava.net.preferIPv4Stack=true',
];

const run = promisify(execFile);

async function classPath(): Promise<string> {
  const jars = join(
    ROOT,
    '.cache',
    `kafka-${createHash('sha256').update(readFileSync(POM)).digest('hex').slice(0, 8)}`,
  );
  if (!existsSync(jars)) {
    const partial = `${jars}.partial`;
    await run('mvn', [
      '-B',
      '-q',
      '-f',
      POM,
      COPY_JARS,
      '-DincludeScope=runtime',
      `-DoutputDirectory=${partial}`,
      `-DmarkersDirectory=${partial}`,
    ]).catch((cause) =>
      Promise.reject(new Error(`This test needs Maven and Java, to fetch Kafka. ${cause.stdout}`, { cause })),
    );
    renameSync(partial, jars);
  }
  return join(jars, '*');
}

async function freePorts(): Promise<number[]> {
  const servers = [0, 1].map(() => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

export async function startBroker(directory: string) {
  const java = [...JVM, '-cp', await classPath()];
  const [address, controller] = (await freePorts()).map((port) => `127.0.0.1:${port}`);
  const properties = join(directory, 'server.properties');
  const settings = {
    'process.roles': 'broker,controller',
    'node.id': 1,
    'controller.quorum.voters': `1@${controller}`,
    'controller.listener.names': 'CONTROLLER',
    listeners: `PLAINTEXT://${address},CONTROLLER://${controller}`,
    'advertised.listeners': `PLAINTEXT://${address}`,
    'log.dirs': join(directory, 'logs'),
    'auto.include.jmx.reporter': false,
    'auto.create.topics.enable': false,
    'offsets.topic.replication.factor': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.min.isr': 1,
    'transaction.state.log.num.partitions': 1,
    'log.cleaner.backoff.ms': 100,
    'log.cleaner.dedupe.buffer.size': 2 << 20,
    // The tests' messages are dated long ago.
    'log.retention.ms': -1,
  };
  writeFileSync(
    properties,
    Object.entries(settings)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(''),
  );
  const id = `A${randomBytes(16).toString('base64url').slice(1)}`;
  await run('java', [...java, 'kafka.tools.StorageTool', 'format', '-t', id, '-c', properties]);

  const retry = { retries: 10, initialRetryTime: 50 };
  const kafka = new kafkajs.Kafka({ brokers: [address], logLevel: kafkajs.logLevel.NOTHING, retry });
  const start = () => launch([...java, 'kafka.Kafka', properties], kafka);
  let stop = await start();
  return {
    address,
    kafka,
    stop: () => stop('SIGKILL'),
    async restart() {
      await stop('SIGTERM');
      stop = await start();
    },
  };
}

/** Resolves once the broker answers, with a function that stops it. */
async function launch(args: string[], kafka: Kafka) {
  const child = spawn('java', args, { stdio: ['ignore', 'ignore', 'pipe'] });
  const [exited, said] = [once(child, 'exit'), text(child.stderr)];
  process.once('exit', () => child.kill('SIGKILL'));
  const admin = kafka.admin({ retry: { retries: 0 } });
  const described = () => admin.describeCluster().catch(() => undefined);
  while (!(await described())?.brokers.length) {
    if (child.exitCode !== null) throw new Error(`Kafka did not start. ${await said}`);
    await sleep(200);
  }
  await admin.disconnect();
  return async (signal: NodeJS.Signals) => {
    child.kill(signal);
    await exited;
  };
}
