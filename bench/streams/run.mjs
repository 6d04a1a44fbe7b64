import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { setUp } from '../harness/set-up.mjs';
import { table } from '../harness/table.mjs';
import { dataPath } from '../inputs/paths.mjs';
import { QUERIES } from './answers.mjs';
import { runSide } from './run-side.mjs';
import { SIDES, throughput } from './throughput.mjs';

/** The measures that only Millrace runs. Each is a script of that name, which runs once for each of its variants. */
const ALONE = { latency: ['function', 'fileSink'], 'large-state': ['mapWithState', 'window'], 'long-run': ['chain'] };
const MEASURES = ['throughput', ...Object.keys(ALONE)];

/** @type {Record<string, [fallback: number, meaning: string]>} */
const SIZES = {
  events: [2_000_000, 'throughput: events in the input'],
  batch: [250_000, 'throughput: events in a batch'],
  runs: [1, 'throughput: rounds, each of which runs every peer once'],
  rate: [10_000, 'latency: rows a second'],
  seconds: [20, 'latency: for how long'],
  keys: [10_000_000, 'large-state: keys'],
  megabytes: [256, 'large-state: the memory budget'],
  batches: [10_000, 'long-run: batches'],
};

const USAGE = `node bench/streams/run.mjs [measure or query...] [options]

Measures: ${MEASURES.join(', ')}. By default, all of them.
Queries: ${Object.keys(QUERIES).join(', ')}. Naming some runs throughput on those alone.

  --peers a,b     some of: ${Object.keys(SIDES).join(', ')}. Bytewax needs Python 3.12 or earlier, and Spark needs Java
${Object.entries(SIZES)
  .map(([name, [fallback, meaning]]) => `  --${`${name} N`.padEnd(14)}${meaning} (${fallback})`)
  .join('\n')}
  --no-build      use dist/ as it is`;

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      ...Object.fromEntries(
        Object.entries(SIZES).map(([name, [size]]) => [name, { type: 'string', default: `${size}` }]),
      ),
      peers: { type: 'string', default: Object.keys(SIDES).join() },
      'no-build': { type: 'boolean' },
      help: { type: 'boolean' },
    },
  });
  const sizes = Object.keys(SIZES).map((name) => {
    if (!/^[1-9]\d*$/.test(values[name])) throw new Error(`--${name} takes a whole number above 0.`);
    return [name, Number(values[name])];
  });
  const peers = [...new Set(values.peers.split(','))];
  const stranger = peers.find((peer) => !Object.hasOwn(SIDES, peer));
  if (stranger !== undefined) throw new Error(`There is no peer ${stranger}.`);
  const queries = [...new Set(positionals)].filter((name) => Object.hasOwn(QUERIES, name));
  const named = positionals.map((name) => (queries.includes(name) ? 'throughput' : name));
  const unknown = named.find((name) => !MEASURES.includes(name));
  if (unknown !== undefined) throw new Error(`There is no measure or query ${unknown}.`);
  return {
    ...values,
    ...Object.fromEntries(sizes),
    peers,
    queries: queries.length > 0 ? queries : Object.keys(QUERIES),
    measures: new Set(named.length > 0 ? named : peers.includes('millrace') ? MEASURES : ['throughput']),
  };
}

/**
 * A table of the rows that a measure's script gives. Their fields are its columns.
 * @param {string} measure
 * @param {{ directory: string }} task
 */
async function alone(measure, task) {
  const rows = [];
  for (const variant of ALONE[measure]) {
    rows.push(
      ...(await runSide(`${measure}.mjs`, { ...task, variant, directory: join(task.directory, variant) })).rows,
    );
  }
  const headings = Object.keys(rows[0]).filter((name) => name !== 'title');
  return table(
    rows,
    headings.map((heading) => [heading, (row) => row[heading]]),
  );
}

let settings;
try {
  settings = readArguments();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
}
if (settings.help) console.log(USAGE);
else {
  setUp(!settings['no-build']);
  const task = { ...settings, directory: dataPath(`streams-${process.pid}`) };
  for (const measure of settings.measures) {
    mkdirSync(task.directory, { recursive: true });
    try {
      const report = await (measure in ALONE ? alone(measure, task) : throughput(task));
      console.log(`## ${measure}\n\n${report}\n`);
    } catch (error) {
      console.error(`${measure} FAILED. ${error.message}`);
      process.exitCode = 1;
    } finally {
      rmSync(task.directory, { recursive: true, force: true });
    }
  }
}
