// Each workload as one would write it for a single thread with no library: readline's events and a Map.
// Lines are split at commas, which is right only because no field that is read has quotes or follows one.
// The peer 'udsv' is the same loop, with that library as its CSV parser.
import { once } from 'node:events';
import { closeSync, createReadStream, openSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { createGunzip } from 'node:zlib';
import { assignment, report } from './protocol.mjs';

/**
 * @param {string} path
 * @param {(line: string) => void} visit
 */
async function eachLine(path, visit) {
  const file = createReadStream(path);
  const lines = createInterface({
    input: path.endsWith('.gz') ? file.pipe(createGunzip()) : file,
    crlfDelay: Number.POSITIVE_INFINITY,
  });
  await once(lines.on('line', visit), 'close');
}

/**
 * @param {string} path
 * @param {(fields: string[]) => void} visit
 */
function eachSplitLine(path, visit) {
  let header = true;
  return eachLine(path, (line) => {
    if (header) header = false;
    else visit(line.split(','));
  });
}

/** @type {typeof eachSplitLine} */
async function eachUdsvRow(path, visit) {
  const { inferSchema, initParser } = await import('udsv');
  let parser;
  for await (const chunk of createReadStream(path, 'utf8')) {
    parser ??= initParser(inferSchema(chunk));
    parser.chunk(chunk, parser.stringArrs, visit);
  }
  parser.end();
}

const eachRow = process.argv[3] === 'udsv' ? eachUdsvRow : eachSplitLine;

/** @param {string} path */
function lineWriter(path) {
  const file = openSync(path, 'w');
  let chunk = '';
  return {
    /** @param {string} line */
    write(line) {
      chunk += `${line}\n`;
      if (chunk.length < 1 << 16) return;
      writeFileSync(file, chunk);
      chunk = '';
    },
    close() {
      writeFileSync(file, chunk);
      closeSync(file);
    },
  };
}

/**
 * @param {Map<unknown, number>} totals
 * @param {unknown} key
 * @param {number} amount
 */
function add(totals, key, amount) {
  totals.set(key, (totals.get(key) ?? 0) + amount);
}

/** @type {(groups: Map<unknown, number[]>, key: unknown, value: number) => void} */
function append(groups, key, value) {
  (groups.get(key) ?? groups.set(key, []).get(key)).push(value);
}

/** @param {Map<unknown, number>} totals */
function summary(totals) {
  let sum = 0;
  let max = 0;
  for (const total of totals.values()) {
    sum += total;
    max = Math.max(max, total);
  }
  return [totals.size, sum, max];
}

/** @type {Record<string, (...paths: string[]) => Promise<unknown>>} */
const jobs = {
  async citySum(sales) {
    const totals = new Map();
    await eachRow(sales, ([, city, , qty, price]) => add(totals, city, Number(qty) * Number(price)));
    return [...totals];
  },

  async userSum(sales) {
    const totals = new Map();
    await eachRow(sales, ([, , user, qty, price]) => add(totals, user, Number(qty) * Number(price)));
    return summary(totals);
  },

  async wordCount(text) {
    const counts = new Map();
    await eachLine(text, (line) => {
      for (const word of line.split(' ')) if (word !== '') add(counts, word, 1);
    });
    return summary(counts);
  },

  async join(sales, users) {
    const countries = new Map();
    await eachRow(users, ([user, country]) => countries.set(user, country));
    const totals = new Map();
    await eachRow(sales, ([, , user, qty, price]) => {
      const country = countries.get(user);
      if (country !== undefined) add(totals, country, Number(qty) * Number(price));
    });
    return [...totals];
  },

  async sort(sales, output) {
    const rows = [];
    await eachLine(sales, (line) => rows.push({ user: line.split(',')[2], line }));
    const out = lineWriter(output);
    out.write(rows.shift().line);
    rows.sort((a, b) => (a.user < b.user ? -1 : a.user > b.user ? 1 : 0));
    for (const { line } of rows) out.write(line);
    out.close();
  },

  async jsonLines(sales, output) {
    const out = lineWriter(output);
    await eachLine(sales, (line) => {
      const { id, user, qty, price } = JSON.parse(line);
      if (qty > 10) out.write(JSON.stringify({ id, user, total: qty * price }));
    });
    out.close();
  },

  async meanDelay(flights) {
    const { asyncBufferFromFile, parquetMetadataAsync, parquetReadObjects } = await import('hyparquet');
    const { compressors } = await import('hyparquet-compressors');
    const file = await asyncBufferFromFile(flights);
    const metadata = await parquetMetadataAsync(file);
    const totals = new Map();
    let rowStart = 0;
    for (const group of metadata.row_groups) {
      const rowEnd = rowStart + Number(group.num_rows);
      const columns = ['origin', 'delay'];
      for (const row of await parquetReadObjects({ file, metadata, compressors, columns, rowStart, rowEnd })) {
        const total = totals.get(row.origin) ?? totals.set(row.origin, { sum: 0, count: 0 }).get(row.origin);
        total.sum += Number(row.delay);
        total.count++;
      }
      rowStart = rowEnd;
    }
    return [...totals].map(([origin, { sum, count }]) => [origin, sum / count]);
  },

  async wideSum(lineitem) {
    const totals = new Map();
    await eachRow(lineitem, (fields) => add(totals, fields[14], Number(fields[5]) * (1 - Number(fields[6]))));
    return [...totals];
  },

  async medianPrices(lineitem) {
    const groups = new Map();
    await eachRow(lineitem, ([, , supplier, , , price]) => append(groups, Number(supplier), Number(price)));
    for (const [supplier, prices] of groups) groups.set(supplier, prices.sort((a, b) => a - b)[prices.length >> 1]);
    return summary(groups);
  },

  async purchases(events) {
    const totals = new Map();
    await eachLine(events, (line) => {
      const { type, status, user, items } = JSON.parse(line);
      if (type !== 'purchase' || status !== 200) return;
      for (const { qty, price } of items) add(totals, user.address.country, qty * price);
    });
    return [...totals];
  },

  async pageRank(edges) {
    const links = new Map();
    await eachRow(edges, ([source, target]) => append(links, Number(source), Number(target)));
    let ranks = new Map([...links.keys()].map((page) => [page, 1]));
    for (let round = 0; round < 10; round++) {
      const sums = new Map();
      for (const [page, targets] of links) {
        const rank = ranks.get(page);
        if (rank !== undefined) for (const target of targets) add(sums, target, rank / targets.length);
      }
      for (const [page, sum] of sums) sums.set(page, 0.15 + 0.85 * sum);
      ranks = sums;
    }
    return summary(ranks);
  },
};

const { job, paths } = assignment();
report(await jobs[job](...paths));
