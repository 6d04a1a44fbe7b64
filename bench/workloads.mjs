/**
 * @typedef {object} Workload
 * @property {string} name
 * @property {string} group
 * @property {string} title
 * @property {string[]} peers those that run it by default, Millrace first
 * @property {string[]} [otherPeers] those that run it on request
 * @property {string[]} inputs
 * @property {string} [job] the function of this name in each peer's file
 * @property {string} [script] run for every peer, in place of the peer's own file
 * @property {'csv' | 'jsonl' | 'parquet'} [output] the job writes a file, and that is its answer
 * @property {string} [sortedBy] the column in whose order that file must be
 * @property {object} [options] for createContext
 * @property {number[]} [answer] known in advance, at full scale
 * @property {number} [lines] in each of its two files of records, at full scale
 * @property {string[]} [baseline] workloads whose time this one's is held against
 */

/** @type {Record<string, string>} */
export const PEERS = {
  millrace: 'Millrace',
  duckdb: 'DuckDB',
  polars: 'Polars',
  udsv: 'udsv loop',
  loop: 'Node loop',
  arquero: 'Arquero',
  exceljs: 'exceljs',
  'spark-dataframe': 'Spark DataFrame',
  'spark-rdd': 'PySpark RDD',
  'duckdb-wasm': 'DuckDB-Wasm',
  'empty-script': 'Empty script',
  'one-worker': 'One worker',
  'plain-array': 'Plain array',
  'plain-loop': 'Plain for await',
  redirected: 'Redirected file',
  'by-path': 'By path',
};

/**
 * `baseline` says what the baselines of a group's workloads are.
 * @type {Record<string, { title: string, baseline?: string }>}
 */
export const GROUPS = {
  main: { title: 'Narrow rows' },
  wide: { title: 'Wide and nested rows' },
  cache: { title: 'The wide CSV cached, against a table' },
  tpch: { title: 'TPC-H from Parquet' },
  groupby: { title: "The h2oai db-benchmark's groupby questions, from Parquet" },
  driver: { title: "The driver thread's share of CPU time" },
  variations: { title: 'Variations', baseline: 'the plain form' },
  xlsx: { title: 'Excel workbooks' },
  overheads: { title: 'Overheads' },
  crossover: { title: 'Small inputs' },
  memory: { title: 'Larger than memory', baseline: 'a tenth of the data' },
  hundredfold: { title: 'A hundred times the budget' },
  chromium: { title: 'Chromium', baseline: 'Node' },
  'chromium-memory': { title: 'Larger than memory, in Chromium' },
};

export const DEFAULT_GROUPS = ['main', 'wide', 'cache', 'tpch', 'groupby', 'driver'];
export const CROSSOVER_ROWS = [1000, 10_000, 30_000, 100_000, 300_000, 1_000_000];

const WITH_DUCKDB = ['millrace', 'duckdb'];
const OTHERS = ['polars', 'udsv', 'loop', 'arquero', 'spark-dataframe', 'spark-rdd'];
/** @param {...string} peers */
const othersBut = (...peers) => OTHERS.filter((peer) => !peers.includes(peer));

/** @type {Workload[]} */
const main = [
  { name: 'city-sum', title: 'CSV, sum by 100 cities', job: 'citySum', inputs: ['sales.csv'] },
  { name: 'user-sum', title: 'CSV, sum by 1 M users', job: 'userSum', inputs: ['sales.csv'] },
  {
    name: 'word-count',
    title: 'Word count',
    job: 'wordCount',
    inputs: ['words.txt'],
    answer: [668_163, 16_199_208],
    otherPeers: othersBut('udsv'),
  },
  { name: 'join', title: 'Join, then aggregate', job: 'join', inputs: ['sales.csv', 'users.csv'] },
  {
    name: 'sort',
    title: 'Sort and write CSV',
    job: 'sort',
    inputs: ['sales.csv'],
    output: 'csv',
    sortedBy: 'user',
    otherPeers: othersBut('udsv'),
  },
  {
    name: 'json',
    title: 'JSON Lines: filter, map, write',
    job: 'jsonLines',
    inputs: ['sales.jsonl'],
    output: 'jsonl',
    otherPeers: othersBut('udsv'),
  },
  {
    name: 'parquet',
    title: 'Parquet, mean delay by origin',
    job: 'meanDelay',
    inputs: ['flights-3m.parquet'],
    otherPeers: othersBut('udsv', 'arquero'),
  },
  {
    name: 'pagerank',
    title: 'PageRank, ten rounds',
    job: 'pageRank',
    inputs: ['edges.csv'],
    peers: ['millrace'],
    otherPeers: ['udsv', 'loop', 'spark-rdd'],
  },
].map((workload) => ({ group: 'main', peers: WITH_DUCKDB, otherPeers: OTHERS, ...workload }));

/** @type {Workload[]} */
const wide = [
  ['wide-sum', 'Wide CSV, sum by key, types inferred', 'wideSum', 'lineitem.csv', ['udsv', 'loop']],
  ['to-parquet', 'Wide CSV to Parquet, types inferred', 'toParquet', 'lineitem.csv', [], 'parquet'],
  ['latest-lines', 'Wide CSV, whole records reduced by key and saved', 'latestLines', 'lineitem.csv', [], 'jsonl'],
  ['group-sort', 'Wide CSV, numbers grouped by key and sorted', 'medianPrices', 'lineitem.csv', ['udsv', 'loop']],
  ['nested-json', 'Nested JSON Lines: filter, aggregate', 'purchases', 'events.jsonl', ['loop']],
  ['nested-json-gz', 'Nested JSON Lines, gzipped', 'purchases', 'events.jsonl.gz', ['loop']],
].map(([name, title, job, input, loops, output]) => {
  const otherPeers = ['polars', ...loops];
  return { group: 'wide', peers: WITH_DUCKDB, otherPeers, name, title, job, inputs: [input], output };
});

/** @type {Workload[]} */
const cache = [
  ['cache-fill', 'Filling the cache, `MEMORY_ONLY`', 'fillCache'],
  ['cache-fill-ser', 'Filling the cache, `MEMORY_AND_DISK_SER`', 'fillSerializedCache'],
  ['cache-query', 'A warm query, `MEMORY_ONLY`', 'queryCache'],
  ['cache-query-ser', 'A warm query, `MEMORY_AND_DISK_SER`', 'querySerializedCache'],
].map(([name, title, job]) => {
  return { group: 'cache', peers: WITH_DUCKDB, otherPeers: ['polars'], name, title, job, inputs: ['lineitem.csv'] };
});

/** @type {Workload[]} */
const tpch = Array.from({ length: 22 }, (_, index) => ({
  group: 'tpch',
  name: `q${index + 1}`,
  title: `Q${index + 1}`,
  job: `q${index + 1}`,
  peers: WITH_DUCKDB,
  otherPeers: ['polars'],
  inputs: ['tpch'],
}));

/** @type {Workload[]} */
const groupby = [
  'Sum by 100 strings',
  'Sum by two strings, 10,000 groups',
  'Sum and mean by 100,000 strings',
  'Three means by 100 integers',
  'Three sums by 100,000 integers',
  'Exact median and deviation, 10,000 groups',
  'Maximum less minimum by 100,000 strings',
  'The two largest by 100,000 integers',
  'Correlation, 10,000 groups',
  'Sum and count by six fields, 10 M groups',
].map((title, index) => {
  const name = `g${index + 1}`;
  return { group: 'groupby', name, title, job: name, peers: WITH_DUCKDB, inputs: ['groupby.parquet'] };
});

/** @type {Workload[]} */
const driver = [...main, ...wide]
  .filter(({ name }) => ['user-sum', 'join', 'sort', 'latest-lines'].includes(name))
  .map((workload) => ({
    ...workload,
    group: 'driver',
    name: `driver-${workload.name}`,
    peers: ['millrace'],
    otherPeers: [],
    script: 'measures/driver-share.mjs',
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
  return { group: 'variations', peers: WITH_DUCKDB, name, title, job, inputs, baseline };
});

/** @type {Workload} */
const workbook = {
  group: 'xlsx',
  name: 'xlsx',
  title: 'A sheet of 500,000 rows, every cell',
  peers: ['millrace', 'exceljs'],
  inputs: ['sales.xlsx'],
  script: 'measures/xlsx.mjs',
};

/** @type {Workload} */
const standardInput = {
  group: 'overheads',
  name: 'standard-input',
  title: 'JSON Lines from a pipe, from a redirected file, and by path',
  peers: ['millrace', 'redirected', 'by-path'],
  inputs: ['events.jsonl'],
  script: 'measures/standard-input.mjs',
};

/** @type {Workload[]} */
const overheads = [
  ['start-up', 'One tiny job, whole process', ['millrace', 'empty-script']],
  ['warm-job', 'A warm job of 8 tiny tasks', ['millrace']],
  ['scaling', 'CPU-bound work', ['millrace', 'one-worker']],
  ['pass-through', 'A pass-through async generator', ['millrace', 'plain-array']],
  ['stream-map', 'A trivial map over a stream, read with for await', ['millrace', 'plain-loop']],
  ['parallel-stream', 'CPU-bound work over a stream, with parallel: true', ['millrace', 'one-worker']],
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
const hundredfold = [
  { name: 'idle', title: 'An idle context of 64 MB', peers: ['millrace'], inputs: [], script: 'measures/idle.mjs' },
  ...['sort', 'join'].map((verb) => ({
    name: `${verb}-6400mb`,
    title: `${verb} of 6,400 MB in 64 MB`,
    job: `${verb}Records`,
    // The budget's megabytes are 2^20 bytes, and those of `records` a million.
    ...records(6711),
  })),
].map((workload) => ({ ...workload, group: 'hundredfold', options: { memory: '64MB', workers: 2 } }));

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
  ...[...main.slice(0, 3), ...cache.filter(({ job }) => job.startsWith('query'))].map((workload) => ({
    ...workload,
    group: 'chromium',
    name: `chromium-${workload.name}`,
    peers: ['millrace', 'duckdb-wasm'],
    otherPeers: workload.group === 'main' ? ['arquero'] : [],
    baseline: [workload.name],
  })),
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
  main,
  wide,
  cache,
  tpch,
  groupby,
  driver,
  variations,
  workbook,
  overheads,
  standardInput,
  crossover,
  memory,
  spills,
  hundredfold,
  chromium,
].flat();

/** @param {string} name */
export function workloadNamed(name) {
  const workload = WORKLOADS.find((each) => each.name === name);
  if (!workload) throw new Error(`There is no workload ${name}. Try: ${WORKLOADS.map((each) => each.name).join(', ')}`);
  return workload;
}
