// A real S3 server for tests and benchmarks: SeaweedFS, on loopback, with its usage reports off and made-up credentials.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, readlinkSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { AwsClient } from 'aws4fetch';
import { ensurePythonEnv } from '../../scripts/python-env.mjs';

const REGION = 'us-east-1';
const PORTS = ['master', 'volume', 'filer', 's3'].flatMap((part) => [`${part}.port`, `${part}.port.grpc`]);

/** Keys that the server accepts. All may do everything, except that `reader` may only get objects. */
export const KEYS = {
  main: { accessKeyId: 'MADEUPMAINKEY', secretAccessKey: 'made-up/main+secret' },
  second: { accessKeyId: 'MADEUPSECONDKEY', secretAccessKey: 'made-up/second+secret' },
  reader: { accessKeyId: 'MADEUPREADERKEY', secretAccessKey: 'made-up/reader+secret' },
};

/**
 * @typedef {object} Seaweed
 * @property {string} endpoint
 * @property {{ endpoint: string, region: string, credentials: typeof KEYS.main }} s3 the context's option
 * @property {Record<string, string>} env the same as variables, for a child process
 * @property {(path: string, init?: RequestInit) => Promise<Response>} request a signed request, such as for `/bucket/key`
 * @property {(bucket: string, key: string, body: BodyInit, headers?: HeadersInit) => Promise<void>} put
 * @property {(bucket: string, key: string) => Promise<Buffer>} get
 * @property {(bucket: string, prefix?: string) => Promise<string[]>} keys the first thousand
 * @property {() => Promise<void>} stop
 */

/**
 * Starts a server that has these buckets. Anyone may read and list the one named `public`.
 * @param {string[]} buckets
 * @returns {Promise<Seaweed>}
 */
export async function startSeaweed(buckets) {
  const directory = mkdtempSync(join(tmpdir(), 'millrace-s3-'));
  const identities = [
    ...Object.entries(KEYS).map(([name, { accessKeyId, secretAccessKey }]) => ({
      name,
      credentials: [{ accessKey: accessKeyId, secretKey: secretAccessKey }],
      actions: name === 'reader' ? ['Read'] : ['Admin', 'Read', 'List', 'Write'],
    })),
    { name: 'anonymous', actions: ['Read:public', 'List:public'] },
  ];
  writeFileSync(join(directory, 's3.json'), JSON.stringify({ identities }));
  const ports = await freePorts(PORTS.length);
  const server = spawn(
    join(ensurePythonEnv(), 'weed'),
    [
      ...['server', '-s3', '-master.telemetry=false', '-ip=127.0.0.1', '-ip.bind=127.0.0.1'],
      ...PORTS.map((name, index) => `-${name}=${ports[index]}`),
      ...['-s3.port.iceberg=0', '-s3.port.lance=0', '-s3.autoCreateBucket=false', '-s3.config=s3.json'],
      ...['-dir=.', '-volume.max=200', '-master.volumeSizeLimitMB=1024', '-volume.minFreeSpace=10MiB'],
    ],
    { cwd: directory, env: { HOME: directory }, stdio: ['ignore', 'ignore', 'pipe'] },
  );
  let log = '';
  server.stderr.on('data', (text) => {
    log = (log + text).slice(-4000);
  });
  const exited = once(server, 'exit');
  const kill = () => {
    server.kill('SIGKILL');
    rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
  };
  // A signal would end this process without its exit event, and leave the server running.
  const quit = () => process.exit(1);
  process.once('exit', kill).once('SIGINT', quit).once('SIGTERM', quit);
  const stop = async () => {
    process.off('exit', kill).off('SIGINT', quit).off('SIGTERM', quit);
    kill();
    await exited;
  };

  const endpoint = `http://127.0.0.1:${ports[PORTS.indexOf('s3.port')]}`;
  const client = new AwsClient({ ...KEYS.main, service: 's3', region: REGION, retries: 5 });
  /** @type {Seaweed['request']} */
  const request = async (path, init) => {
    const response = await client.fetch(endpoint + path, init);
    if (response.ok) return response;
    throw new Error(`${init?.method ?? 'GET'} ${path}: ${response.status} ${await response.text()}`);
  };
  /** @type {(bucket: string, key: string) => string} */
  const pathOf = (bucket, key) => `/${bucket}/${key.split('/').map(encodeURIComponent).join('/')}`;
  try {
    while (!(await request('/').catch(() => false))) {
      if (server.exitCode !== null || server.signalCode !== null) throw new Error(`SeaweedFS ended:\n${log}`);
      await sleep(100);
    }
    checkLoopback(server.pid);
    for (const bucket of buckets) await request(`/${bucket}`, { method: 'PUT' });
  } catch (error) {
    await stop();
    throw error;
  }
  return {
    endpoint,
    s3: { endpoint, region: REGION, credentials: KEYS.main },
    env: {
      AWS_ENDPOINT_URL_S3: endpoint,
      AWS_REGION: REGION,
      AWS_ACCESS_KEY_ID: KEYS.main.accessKeyId,
      AWS_SECRET_ACCESS_KEY: KEYS.main.secretAccessKey,
      AWS_SESSION_TOKEN: '',
      AWS_PROFILE: '',
      AWS_CONFIG_FILE: join(directory, 'no-config'),
      AWS_SHARED_CREDENTIALS_FILE: join(directory, 'no-credentials'),
    },
    request,
    put: async (bucket, key, body, headers) =>
      void (await request(pathOf(bucket, key), { method: 'PUT', body, headers })),
    get: async (bucket, key) => Buffer.from(await (await request(pathOf(bucket, key))).arrayBuffer()),
    async keys(bucket, prefix = '') {
      const query = `list-type=2&encoding-type=url&prefix=${encodeURIComponent(prefix)}`;
      const listing = await (await request(`/${bucket}?${query}`)).text();
      const keys = Array.from(listing.matchAll(/<Key>(.*?)<\/Key>/g), ([, key]) => key.replaceAll('+', ' '));
      return keys.map(decodeURIComponent).filter((key) => !key.endsWith('/'));
    },
    stop,
  };
}

/**
 * @param {number} count
 * @returns {Promise<number[]>}
 */
async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/**
 * Throws if the process listens anywhere but on 127.0.0.1. Only Linux can say.
 * @param {number} pid
 */
function checkLoopback(pid) {
  if (process.platform !== 'linux') return;
  const own = readdirSync(`/proc/${pid}/fd`).map((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`);
    } catch {
      return 'closed meanwhile';
    }
  });
  const LISTENING = '0A';
  const addresses = readdirSync(`/proc/${pid}/net`)
    .filter((table) => /^tcp6?$/.test(table))
    .flatMap((table) => readFileSync(`/proc/${pid}/net/${table}`, 'utf8').split('\n'))
    .map((line) => line.trim().split(/\s+/))
    .filter((fields) => fields[3] === LISTENING && own.includes(`socket:[${fields[9]}]`))
    .map((fields) => fields[1]);
  if (addresses.length >= PORTS.length && addresses.every((address) => address.startsWith('0100007F:'))) return;
  throw new Error(`SeaweedFS should listen on ${PORTS.length} loopback ports, but has ${addresses.join(', ')}.`);
}
