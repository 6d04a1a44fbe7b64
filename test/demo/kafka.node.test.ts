import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import kafkajs, { type Admin, type Message, type Producer } from 'kafkajs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { kafkaSource } from '../../node-demo/kafka/source.mjs';
import { sleep } from '../support/contexts.js';
import { ROOT, suiteDirectory } from '../support/processes.js';
import { startBroker } from './kafka/broker.js';

const MINUTE = 60_000;
const START = Date.UTC(2024, 0, 1);
const directory = suiteDirectory();
const createPartitioner = kafkajs.Partitioners.DefaultPartitioner;
const call = { signal: new AbortController().signal };
const clients: { disconnect(): Promise<void> }[] = [];
let broker: Awaited<ReturnType<typeof startBroker>>;
let admin: Admin;
let producer: Producer;

async function connected<Client extends Admin | Producer>(client: Client): Promise<Client> {
  clients.push(client);
  await client.connect();
  return client;
}

beforeAll(async () => {
  broker = await startBroker(directory);
  admin = await connected(broker.kafka.admin());
  producer = await connected(broker.kafka.producer({ createPartitioner }));
}, 600_000);

afterAll(async () => {
  await Promise.all(clients.map((client) => client.disconnect()));
  await broker?.stop();
});

async function createTopic(topic: string, numPartitions: number, config: Record<string, string> = {}) {
  const configEntries = Object.entries(config).map(([name, value]) => ({ name, value }));
  await admin.createTopics({ topics: [{ topic, numPartitions, configEntries }], waitForLeaders: false });
  const source = kafkaSource(broker.kafka, topic);
  clients.push({ disconnect: source.close });
  await expect.poll(async () => (await source.latest()).size).toBe(numPartitions);
  return source;
}

const transactional = (transactionalId: string) =>
  connected(broker.kafka.producer({ createPartitioner, transactionalId, idempotent: true, maxInFlightRequests: 1 }));

const valuesOf = (rows: { value: string }[]) => rows.map(({ value }) => value);

function startDemo(topic: string, ...flags: string[]) {
  const args = [join(ROOT, 'node-demo/kafka/main.mjs'), broker.address, topic, join(directory, topic), ...flags];
  // KafkaJS sets a timer of a negative length, which newer versions of Node remark on.
  const child = spawn(process.execPath, ['--no-warnings', ...args], { stdio: ['ignore', 'ignore', 'pipe'] });
  const ended = Promise.all([once(child, 'exit'), text(child.stderr)]).then(([[code], said]) => ({ code, said }));
  clients.push({ disconnect: async () => void child.kill('SIGKILL') });
  return { child, ended };
}

/** As "minute page views", in order. */
function published(topic: string): string[] {
  const views = join(directory, topic, 'views');
  const files = existsSync(views) ? readdirSync(views).filter((name) => !/^[._]/.test(name)) : [];
  const lines = files.flatMap((name) => readFileSync(join(views, name), 'utf8').split('\n').filter(Boolean));
  const rows = lines.map((line) => JSON.parse(line));
  return rows.map(({ start, key, views }) => `${(Date.parse(start) - START) / MINUTE} ${key} ${views}`).sort();
}

const click = (partition: number, minute: number, page: string): Message => ({
  partition,
  timestamp: String(START + Math.floor(minute * MINUTE)),
  value: JSON.stringify({ page }),
});

test('any range gives just its committed messages, and the end stops before an open transaction', async () => {
  const topic = 'transactions';
  const source = await createTopic(topic, 1);
  const [one, other] = [await transactional('one'), await transactional('other')];
  const begin = async (writer: Producer, ...values: string[]) => {
    const transaction = await writer.transaction();
    await transaction.send({ topic, messages: values.map((value) => ({ value })) });
    return transaction;
  };
  const [first, second] = [await begin(one, 'lost', 'lost'), await begin(other, 'lost')];
  await producer.send({ topic, messages: [{ value: 'a' }], compression: kafkajs.CompressionTypes.GZIP });
  await first.abort();
  await (await begin(one, 'b', 'c')).commit();
  await second.abort();
  await (await begin(one, 'lost')).abort();
  const open = await begin(other, 'e');
  await producer.send({ topic, messages: [{ value: 'f' }] });

  const end = async () => (await source.latest()).get(0);
  await expect.poll(async () => valuesOf(await source.read(0, 0, await end(), call))).toEqual(['a', 'b', 'c']);
  await open.commit();
  await expect.poll(end).toBe(14);
  const all = await source.read(0, 0, 14, call);
  expect(valuesOf(all)).toEqual(['a', 'b', 'c', 'e', 'f']);
  for (let from = 0; from < 14; from++) {
    for (const to of [from + 1, Math.min(14, from + 4), 14]) {
      expect(await source.read(0, from, to, call)).toEqual(all.filter(({ offset }) => offset >= from && offset < to));
    }
  }
});

test('the gaps that compaction leaves are passed over', async () => {
  const topic = 'compacted';
  const config = { 'cleanup.policy': 'compact', 'segment.ms': '1', 'min.cleanable.dirty.ratio': '0' };
  const source = await createTopic(topic, 1, config);
  for (const [at, keys] of ['aaab', 'ccca', 'ccdd', 'z'].entries()) {
    const timestamp = String(START + at * MINUTE);
    await producer.send({ topic, messages: [...keys].map((key) => ({ key, value: key, timestamp })) });
  }
  const offsets = async (from: number, to: number) => (await source.read(0, from, to, call)).map((row) => row.offset);
  await expect.poll(() => offsets(0, 13)).toEqual([3, 7, 9, 11, 12]);
  expect([await offsets(0, 3), await offsets(4, 9), await offsets(10, 11)]).toEqual([[], [7], []]);
});

test('the demo counts every message once, though it is killed while they come', async () => {
  const topic = 'clicks';
  await createTopic(topic, 3);
  const writer = await transactional('clicks');
  const expected: string[] = [];
  let minute = 0;
  const sendMinute = async () => {
    const clicks = (page: string, count: number) =>
      Array.from({ length: count }, (_, at) => click(at % 3, minute + at / count, page));
    const aborted = await writer.transaction();
    await aborted.send({ topic, messages: clicks('/home', 3) });
    await aborted.abort();
    const [home, shop] = [300 + minute, 30 + 2 * minute];
    const messages = [...clicks('/home', home), ...clicks('/shop', shop)];
    await producer.send({ topic, messages: messages.sort((a, b) => Number(a.timestamp) - Number(b.timestamp)) });
    expected.push(`${minute} /home ${home}`, `${minute++} /shop ${shop}`);
  };

  for (let run = 0; run < 3; run++) {
    const before = published(topic).length;
    const { child, ended } = startDemo(topic);
    while (published(topic).length < before + 4 && child.exitCode === null) await sendMinute();
    await sendMinute();
    child.kill('SIGKILL');
    expect(await ended).toEqual({ code: null, said: '' });
  }
  await producer.send({ topic, messages: [0, 1, 2].map((partition) => click(partition, minute + 5, '/last')) });
  expect(await startDemo(topic, '--once').ended).toEqual({ code: 0, said: '' });
  expect(published(topic)).toEqual(expected.sort());
});

test('it starts where a topic now does, and stops at messages that were deleted unread until told to go on', async () => {
  const topic = 'retained';
  await createTopic(topic, 1);
  const send = (...minutes: number[]) => producer.send({ topic, messages: minutes.map((at) => click(0, at, '/')) });
  const deleteUpTo = (offset: string) => admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset }] });
  await send(0, 1, 2.5);
  // KafkaJS deletes only from a topic that it has looked up.
  await admin.fetchTopicOffsets(topic);
  await deleteUpTo('1');
  expect(await startDemo(topic, '--once').ended).toEqual({ code: 0, said: '' });

  await send(3, 4, 5, 6.5);
  await deleteUpTo('5');
  const loss = 'Kafka deleted offsets 3 to 4 of retained/0 before they were read.';
  const refusal = expect.stringContaining(`${loss} To go on without them, add --accept-loss.`);
  expect(await startDemo(topic, '--once').ended).toEqual({ code: 1, said: refusal });
  expect(await startDemo(topic, '--once', '--accept-loss').ended).toEqual({ code: 0, said: `${loss}\n` });
  expect(published(topic)).toEqual(['1 / 1', '2 / 1', '5 / 1']);
});

test('a read outlasts a restart of the broker', async () => {
  const topic = 'restarted';
  const source = await createTopic(topic, 1);
  await producer.send({ topic, messages: [{ value: 'a' }] });
  let isBack = false;
  const restarting = broker.restart().then(() => (isBack = true));
  for (let last = false; !last; await sleep(50)) {
    last = isBack;
    expect(valuesOf(await source.read(0, 0, (await source.latest()).get(0), call))).toEqual(['a']);
  }
  await restarting;
});
