// A Kafka topic as a replayable source for millrace/stream. It joins no consumer group: the query's checkpoint keeps the
// offsets. It gives what a `read_committed` consumer would.
import { setTimeout as sleep } from 'node:timers/promises';

/** @typedef {{ partition: number, offset: number, timestamp: number, key?: string, value?: string }} Message */

const FETCH_BYTES = 1 << 20;
const ATTEMPTS = 8;

/**
 * `onLoss` is told of offsets that Kafka deleted before they were read. If it returns, reading goes on after them.
 * @param {import('kafkajs').Kafka} kafka
 * @param {string} topic
 * @param {{ onLoss?: (problem: string) => void }} [options]
 * @returns {import('millrace/stream').ReplayableSource<Message>}
 */
export function kafkaSource(kafka, topic, { onLoss = refuse } = {}) {
  const cluster = clusterOf(kafka);
  const partitions = () => cluster.findTopicPartitionMetadata(topic);
  let turn = Promise.resolve();

  /** One at a time, since KafkaJS loses sockets that it opens at once. @type {<T>(request: () => Promise<T>) => Promise<T>} */
  const ask = (request) => {
    const answer = turn.then(() => retrying(cluster, topic, request));
    turn = answer.catch(() => {});
    return answer;
  };

  /** The end stops short of any transaction that is still open. @param {{ fromBeginning: boolean }} which */
  const offsets = async (which) => {
    const all = () => partitions().map(({ partitionId }) => ({ partition: partitionId }));
    const [found] = await ask(() => cluster.fetchTopicsOffset([{ topic, partitions: all(), ...which }]));
    return new Map(found.partitions.map(({ partition, offset }) => [partition, Number(offset)]));
  };

  /** @param {number} partition */
  const earliest = async (partition) => (await offsets({ fromBeginning: true })).get(partition);

  /** @param {number} partition @param {number} offset */
  const fetchAt = async (partition, offset) => {
    const { leader } = partitions().find(({ partitionId }) => partitionId === partition);
    const broker = await cluster.findBroker({ nodeId: String(leader) });
    const wanted = [{ partition, fetchOffset: String(offset), maxBytes: FETCH_BYTES }];
    const { responses } = await broker.fetch({ maxWaitTime: 100, topics: [{ topic, partitions: wanted }] });
    const [fetched] = responses[0].partitions;
    if (Number(fetched.lastStableOffset) > offset) return fetched;
    throw Object.assign(new Error(`The leader of ${topic}/${partition} lacks offset ${offset}.`), { retriable: true });
  };

  return {
    name: `kafka:${topic}`,
    latest: () => offsets({ fromBeginning: false }),
    earliest,
    async read(partition, from, to, { signal }) {
      const rows = [];
      for (let at = from; at < to; signal.throwIfAborted()) {
        try {
          const fetched = await ask(() => fetchAt(partition, at));
          for (const { offset, timestamp, key, value } of committed(fetched)) {
            // Kafka gives whole batches, which may begin before the range and end after it.
            if (Number(offset) < at || Number(offset) >= to) continue;
            const place = { partition, offset: Number(offset), timestamp: Number(timestamp) };
            rows.push({ ...place, key: key?.toString(), value: value?.toString() });
          }
          // Compaction and transactions leave gaps, so this goes by offsets and never counts messages.
          at = Math.max(at, Number(fetched.messages.at(-1)?.offset ?? at)) + 1;
        } catch (error) {
          const first = error.type === 'OFFSET_OUT_OF_RANGE' ? await earliest(partition) : at;
          if (first <= at) throw error;
          onLoss(
            `Kafka deleted offsets ${at} to ${Math.min(first, to) - 1} of ${topic}/${partition} before they were read.`,
          );
          at = first;
        }
      }
      return rows;
    },
    close: () => turn.then(() => cluster.disconnect()),
  };
}

/**
 * Outlasts a broker's restart, or a change of leader.
 * @type {<T>(cluster: import('kafkajs').Cluster, topic: string, request: () => Promise<T>) => Promise<T>}
 */
async function retrying(cluster, topic, request) {
  for (let attempt = 1; ; attempt++) {
    try {
      await cluster.connect();
      await cluster.addTargetTopic(topic);
      await (attempt > 1 ? cluster.refreshMetadata() : cluster.refreshMetadataIfNecessary());
      return await request();
    } catch (error) {
      // KafkaJS tries to connect a few times itself, and then gives the last error as the cause.
      if (!(error.cause ?? error).retriable || attempt === ATTEMPTS) {
        throw Object.assign(error, { message: `Cannot read the Kafka topic ${topic}: ${error.message}` });
      }
      await sleep(100 * 2 ** attempt);
    }
  }
}

/**
 * The messages of one fetch, without aborted ones or the markers that end transactions.
 * @param {{ messages: any[], abortedTransactions: { producerId: string, firstOffset: string }[] }} fetched
 * @returns {Generator<import('kafkajs').KafkaMessage>}
 */
function* committed({ messages, abortedTransactions }) {
  const ahead = abortedTransactions.toSorted((a, b) => Number(a.firstOffset) - Number(b.firstOffset));
  const aborting = new Set();
  for (const message of messages) {
    while (Number(ahead[0]?.firstOffset) <= Number(message.offset)) aborting.add(ahead.shift().producerId);
    const { producerId, inTransaction } = message.batchContext;
    if (message.isControlRecord) aborting.delete(producerId);
    else if (!(inTransaction && aborting.has(producerId))) yield message;
  }
}

/**
 * KafkaJS's consumer cannot read a given range, but its connection to the cluster can, and assigners are handed that.
 * @param {import('kafkajs').Kafka} kafka
 * @returns {import('kafkajs').Cluster}
 */
function clusterOf(kafka) {
  let found;
  const partitionAssigners = [({ cluster }) => (found = cluster)];
  kafka.consumer({
    groupId: 'never-joined',
    allowAutoTopicCreation: false,
    metadataMaxAge: 10_000,
    partitionAssigners,
  });
  return found;
}

/** @param {string} problem */
function refuse(problem) {
  throw new Error(problem);
}
