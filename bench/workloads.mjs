/**
 * @typedef {object} Workload
 * @property {string} name
 * @property {string} group
 * @property {string} title
 * @property {string[]} peers those that run it, Millrace first
 * @property {string[]} inputs
 * @property {string} [job] the function of this name in each peer's file
 * @property {string} [script] run for every peer, in place of the peer's own file
 * @property {'csv' | 'jsonl' | 'parquet'} [output] the job writes files, and those are its answer
 * @property {object} [options] for createContext
 * @property {number[]} [answer] known in advance, at full scale
 * @property {number} [lines] in each of its two files of records, at full scale
 * @property {number} [duckdbRatio] the most that Millrace may take against DuckDB
 * @property {string[]} [baseline] workloads whose time this one's is held against
 */

const ALL = ['millrace', 'duckdb', 'loop', 'arquero', 'spark-dataframe', 'spark-rdd'];
export const CROSSOVER_ROWS = [1000, 10_000, 30_000, 100_000, 300_000, 1_000_000];

/** @type {Workload[]} */
const main = [
  { name: 'city-sum', title: 'CSV, sum by 100 cities', job: 'citySum', inputs: ['sales.csv'], duckdbRatio: 0.7 },
  { name: 'user-sum', title: 'CSV, sum by 1 M users', job: 'userSum', inputs: ['sales.csv'], duckdbRatio: 1.1 },
  {
    name: 'word-count',
    title: 'Word count',
    job: 'wordCount',
    inputs: ['words.txt'],
    duckdbRatio: 1.6,
    answer: [668_163, 16_199_208],
  },
  { name: 'join', title: 'Join, then aggregate', job: 'join', inputs: ['sales.csv', 'users.csv'], duckdbRatio: 1.5 },
  { name: 'sort', title: 'Sort and write CSV', job: 'sort', inputs: ['sales.csv'], output: 'csv', duckdbRatio: 1.5 },
  {
    name: 'json',
    title: 'JSON Lines: filter, map, write',
    job: 'jsonLines',
    inputs: ['sales.jsonl'],
    output: 'jsonl',
    duckdbRatio: 1.5,
  },
  {
    name: 'parquet',
    title: 'Parquet, mean delay by origin',
    job: 'meanDelay',
    inputs: ['flights-3m.parquet'],
    duckdbRatio: 2,
    peers: ALL.filter((peer) => peer !== 'arquero'),
  },
  {
    name: 'pagerank',
    title: 'PageRank, ten rounds',
    job: 'pageRank',
    inputs: ['edges.csv'],
    peers: ['millrace', 'loop', 'spark-rdd'],
  },
].map((workload) => ({ group: 'main', peers: ALL, ...workload }));

/** @type {Workload[]} */
const wide = [
  { name: 'wide-sum', title: 'CSV of 16 columns, sum by key, types inferred', job: 'wideSum' },
  { name: 'to-parquet', title: 'That CSV to Parquet', job: 'toParquet', output: 'parquet' },
  { name: 'latest-lines', title: 'Reduce its whole records by key, and save', job: 'latestLines', output: 'jsonl' },
  { name: 'group-sort', title: 'Group its numbers by key, and sort each group', job: 'medianPrices' },
  { name: 'nested-json', title: 'Nested JSON Lines: filter, aggregate', job: 'purchases', inputs: ['events.jsonl'] },
  { name: 'nested-json-gz', title: 'The same, gzipped', job: 'purchases', inputs: ['events.jsonl.gz'] },
].map((workload) => ({ group: 'wide', peers: ['millrace', 'duckdb'], inputs: ['lineitem.csv'], ...workload }));

/** @type {Workload[]} */
const cache = [
  ['cache-fill', 'Fill the cache, `MEMORY_ONLY`', 'fillCache'],
  ['cache-fill-ser', 'Fill the cache, `MEMORY_AND_DISK_SER`', 'fillSerializedCache'],
  ['cache-query', 'A warm query, `MEMORY_ONLY`', 'queryCache'],
  ['cache-query-ser', 'A warm query, `MEMORY_AND_DISK_SER`', 'querySerializedCache'],
].map(([name, title, job]) => ({
  group: 'cache',
  peers: ['millrace', 'duckdb'],
  inputs: ['lineitem.csv'],
  name,
  title,
  job,
}));

/** @type {Workload[]} */
const tpch = Array.from({ length: 22 }, (_, index) => ({
  group: 'tpch',
  name: `q${index + 1}`,
  title: `Q${index + 1}`,
  job: `q${index + 1}`,
  peers: ['millrace', 'duckdb'],
  inputs: ['tpch'],
}));

/** @type {Workload[]} */
const variations = [
  ['quoted', 'Quoted fields', 'citySum', ['sales-quoted.csv'], ['city-sum']],
  ['non-ascii', 'Non-ASCII cities', 'citySum', ['sales-non-ascii.csv'], ['city-sum']],
  ['non-ascii-users', 'Non-ASCII users', 'userSum', ['sales-non-ascii.csv'], ['user-sum']],
  ['composite-keys', 'Keys of city and quantity', 'cityQtySum', ['sales.csv'], ['city-sum']],
  ['composite-users', 'Keys of user and a flag', 'userBulkSum', ['sales.csv'], ['user-sum']],
  ['object-values', 'Objects as values', 'userTotals', ['sales.csv'], ['user-sum']],
  ['skewed', 'Skewed users', 'userSum', ['sales-skewed.csv'], ['user-sum']],
  ['skewed-join', 'Skewed join', 'join', ['sales-skewed.csv', 'users.csv'], ['join']],
  [
    'one-context',
    'Four jobs on one context',
    'several',
    ['sales.csv', 'users.csv', 'words.txt'],
    ['city-sum', 'user-sum', 'word-count', 'join'],
  ],
].map(([name, title, job, inputs, baseline]) => {
  return { group: 'variations', peers: ['millrace', 'duckdb'], name, title, job, inputs, baseline };
});

/** @type {Workload[]} */
const overheads = [
  ['start-up', 'One tiny job, whole process', ['millrace', 'empty-script']],
  ['warm-job', 'A warm job of 8 tiny tasks', ['millrace']],
  ['scaling', 'CPU-bound work', ['millrace', 'one-worker']],
  ['pass-through', 'A pass-through async generator', ['millrace', 'plain-array']],
].map(([name, title, peers]) => ({
  group: 'overheads',
  name,
  title,
  peers,
  inputs: [],
  script: `measures/${name}.mjs`,
}));

/** @type {Workload[]} */
const crossover = CROSSOVER_ROWS.map((rows) => ({
  group: 'crossover',
  name: `rows-${rows}`,
  // Every measured process loads this file, and toLocaleString would cost each 25 ms.
  title: `${String(rows).replace(/\B(?=(\d{3})+$)/g, ',')} rows`,
  peers: ['millrace', 'loop'],
  job: 'citySum',
  inputs: [`sales-first-${rows}.csv`],
}));

/** @param {number} megabytes */
function records(megabytes) {
  const lines = megabytes * 5000;
  return { peers: ['millrace'], lines, inputs: [`left-${lines}.txt`, `right-${lines}.txt`] };
}

/** @type {Workload[]} */
const memory = ['sort', 'reduce', 'join'].flatMap((verb) =>
  [250, 2500].map((megabytes) => ({
    group: 'memory',
    name: `${verb}-${megabytes}mb`,
    title: `${verb === 'reduce' ? 'reduceByKey' : verb} of ${megabytes} MB in 256 MB`,
    job: `${verb}Records`,
    options: { memory: '256MB', workers: 2 },
    baseline: megabytes === 2500 ? [`${verb}-250mb`] : undefined,
    ...records(megabytes),
  })),
);

/** @type {Workload[]} */
const spills = [
  ['distinct-keys', '20 M distinct keys in one partition'],
  ['wide-flat-map', 'A flatMap of 10,000 rows from each, 20 M in all'],
  ['growing-sets', 'Sets of 20 M values in all'],
  ['hot-key', 'One key with 9 M rows, in a join and in mapGroups'],
].map(([name, title]) => ({
  group: 'memory',
  name,
  title: `${title}, in 256 MB`,
  peers: ['millrace'],
  inputs: [],
  options: { memory: '256MB', workers: 2 },
  script: 'measures/spills.mjs',
}));

/** @type {Workload[]} */
const chromium = [
  ...main.slice(0, 3).map(({ name, title, job, inputs, answer }) => {
    const peers = ['millrace', 'duckdb-wasm', 'arquero'];
    return { group: 'chromium', name: `chromium-${name}`, title, job, inputs, answer, peers, baseline: [name] };
  }),
  ...['indexeddb', 'opfs'].map((storage) => ({
    group: 'chromium-memory',
    name: `chromium-${storage}`,
    title: `sort of 640 MB in 64 MB, ${storage}`,
    job: 'sortRecords',
    options: { memory: '64MB', storage },
    ...records(640),
  })),
].map((workload) => ({ ...workload, script: 'browser/launch.mjs' }));

export const WORKLOADS = [
  ...main,
  ...wide,
  ...cache,
  ...tpch,
  ...variations,
  ...overheads,
  ...crossover,
  ...memory,
  ...spills,
  ...chromium,
];

/** @param {string} name */
export function workloadNamed(name) {
  const workload = WORKLOADS.find((each) => each.name === name);
  if (!workload) throw new Error(`There is no workload ${name}. Try: ${WORKLOADS.map((each) => each.name).join(', ')}`);
  return workload;
}
