import { execFileSync } from 'node:child_process';
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { events } from './events.mjs';
import { BENCH, dataPath, scale, scaled } from './paths.mjs';
import { record, scramble } from './records.mjs';
import { writeLineitemCsv, writeTables } from './tpch.mjs';

const SALES = 5_000_000;
const USERS = 1_000_000;
const EDGES = 5_000_000;
const PAGES = 500_000;
const EVENTS = 500_000;
const GROUPBY_ROWS = 10_000_000;
const HEADER = 'id,city,user,qty,price';
const FOREIGN_CITIES = ['Zürich', 'São Paulo', 'Москва', '東京', 'Αθήνα'];

/** @typedef {{ id: number, city: string, user: string, qty: number, price: number }} Sale */

/** A seeded source of numbers in [0, 1). */
function seeded() {
  let state = 0x5eed;
  return () => scramble(state++) / 2 ** 32;
}

/**
 * @param {number} count
 * @param {boolean} skewed user n is then about 1/n as frequent as the first
 * @returns {Iterable<Sale>}
 */
function* sales(count, skewed = false) {
  const random = seeded();
  const users = scaled(USERS);
  for (let id = 0; id < count; id++) {
    yield {
      id,
      city: `city${Math.floor(random() * 100)}`,
      user: `user${Math.floor(skewed ? users ** random() - 1 : users * random())}`,
      qty: 1 + Math.floor(random() * 20),
      price: (1 + Math.floor(random() * 50_000)) / 100,
    };
  }
}

/**
 * @param {Iterable<Sale>} rows
 * @param {(sale: Sale) => Partial<Sale>} change
 */
function* salesCsv(rows, change = () => ({})) {
  yield HEADER;
  for (const sale of rows) {
    const { id, city, user, qty, price } = { ...sale, ...change(sale) };
    yield `${id},${city},${user},${qty},${price}`;
  }
}

/** @type {Record<string, (count: number) => Iterable<string>>} */
const LINES = {
  'sales.csv': () => salesCsv(sales(scaled(SALES))),
  'sales-first-N.csv': (count) => salesCsv(sales(count)),
  'sales-skewed.csv': () => salesCsv(sales(scaled(SALES), true)),
  'sales-quoted.csv': () =>
    salesCsv(sales(scaled(SALES)), ({ city, user }) => ({
      city: city.endsWith('0') ? `"${city} ""old town"""` : `"${city}, north"`,
      user: `"${user}"`,
    })),
  'sales-non-ascii.csv': () =>
    salesCsv(sales(scaled(SALES)), ({ city, user }) => ({
      city: FOREIGN_CITIES[Number(city.slice(4)) % FOREIGN_CITIES.length] + city.slice(4),
      user: (Number(user.slice(4)) % 2 ? 'usér' : '用户') + user.slice(4),
    })),
  *'sales.jsonl'() {
    for (const sale of sales(scaled(SALES))) yield JSON.stringify(sale);
  },
  *'events.jsonl'() {
    for (const event of events(scaled(EVENTS), seeded())) yield JSON.stringify(event);
  },
  *'users.csv'() {
    yield 'user,country,age';
    for (let i = 0; i < scaled(USERS); i++) yield `user${i},country${scramble(i) % 50},${18 + (scramble(~i) % 60)}`;
  },
  *'edges.csv'() {
    const random = seeded();
    const pages = scaled(PAGES);
    yield 'source,target';
    for (let i = 0; i < scaled(EDGES); i++) {
      yield `${Math.floor(random() * pages)},${Math.floor(random() ** 2 * pages)}`;
    }
  },
  *'words.txt'() {
    const path = process.env.GCIDE_PATH || '/usr/share/dictd/gcide.dict.dz';
    if (!existsSync(path)) throw new Error(`${path} is missing. Install Debian's dict-gcide, or set GCIDE_PATH.`);
    const lines = gunzipSync(readFileSync(path)).toString('latin1').trimEnd().split('\n');
    for (let i = 0; i < scaled(lines.length * 3); i++) yield lines[i % lines.length];
  },
  *'left-N.txt'(count) {
    for (let i = 0; i < scaled(count); i++) yield record(i, 0);
  },
  *'right-N.txt'(count) {
    for (let i = scaled(count) - 1; i >= 0; i--) yield record(i, 1);
  },
};

/** The inputs that are not made line by line. @type {Record<string, (path: string) => void>} */
const WRITERS = {
  tpch: (path) => writeTables(path, scale()),
  'lineitem.csv': (path) => writeLineitemCsv(path, scale()),
  'groupby.parquet'(path) {
    execFileSync(process.execPath, [join(BENCH, 'groupby/write-table.mjs'), path, String(scaled(GROUPBY_ROWS))]);
  },
  'sales.xlsx'(path) {
    execFileSync(process.execPath, [join(BENCH, 'inputs/workbook.mjs'), path]);
  },
  'events.jsonl.gz'(path) {
    ensureInput('events.jsonl');
    writeFileSync(path, gzipSync(readFileSync(dataPath('events.jsonl'))));
  },
};

/**
 * @param {string} path
 * @param {Iterable<string>} lines
 */
function writeLines(path, lines) {
  const file = openSync(path, 'w');
  let chunk = '';
  for (const line of lines) {
    chunk += `${line}\n`;
    if (chunk.length < 1 << 16) continue;
    writeFileSync(file, chunk);
    chunk = '';
  }
  writeFileSync(file, chunk);
  closeSync(file);
}

/**
 * Writes an input unless it is there already. A number in its name is its count of rows.
 * @param {string} name
 */
export function ensureInput(name) {
  const path = dataPath(name);
  if (existsSync(path)) return;
  console.error(`Writing ${path}`);
  mkdirSync(dirname(path), { recursive: true });
  // Renamed when whole, so that an interrupted run leaves no short input behind.
  const partial = `${path}.${process.pid}.partial`;
  if (name in WRITERS) WRITERS[name](partial);
  else writeLines(partial, LINES[name.replace(/\d+/, 'N')](Number(name.match(/\d+/))));
  renameSync(partial, path);
}
