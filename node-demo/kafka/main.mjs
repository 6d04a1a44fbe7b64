// Counts each page's views by the minute, from a Kafka topic of JSON such as {"page":"/home"}, into files of JSON Lines:
//   node node-demo/kafka/main.mjs localhost:9092 clicks out
// Stop or kill it, and start it again: every message still counts once. --once stops when it has caught up.
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import kafkajs from 'kafkajs';
import { agg, createContext } from 'millrace';
import { fileSink, stream, tumbling } from 'millrace/stream';
import { kafkaSource } from './source.mjs';

const { positionals, values: flags } = parseArgs({
  allowPositionals: true,
  options: { once: { type: 'boolean' }, 'accept-loss': { type: 'boolean' }, ui: { type: 'boolean' } },
});
const [brokers, topic, directory] = positionals;
if (!directory) {
  console.error('Usage: node main.mjs BROKERS TOPIC DIRECTORY [--once] [--accept-loss] [--ui]');
  process.exit(2);
}

const kafka = new kafkajs.Kafka({ brokers: brokers.split(','), logLevel: kafkajs.logLevel.NOTHING });
const source = kafkaSource(kafka, topic, {
  onLoss(problem) {
    if (!flags['accept-loss']) throw new Error(`${problem} To go on without them, add --accept-loss.`);
    console.warn(problem);
  },
});

const ctx = createContext({ ui: flags.ui });
try {
  // A partition that gets no messages would keep every window open, so it is waited for only a minute.
  const query = stream(ctx, source, { time: (message) => message.timestamp, delay: '10s', idleAfter: '1m' })
    .filter((message) => message.value !== undefined)
    .map((message) => JSON.parse(message.value), { onError: 'skip' })
    .keyBy((click) => click.page)
    .window(tumbling('1m'), { views: agg.count() })
    .start({
      sink: fileSink(join(directory, 'views'), { format: 'json' }),
      checkpoint: join(directory, 'checkpoint'),
      until: flags.once ? 'caughtUp' : undefined,
    });
  process.once('SIGINT', () => query.stop());
  await query.done;
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await ctx.close();
}
