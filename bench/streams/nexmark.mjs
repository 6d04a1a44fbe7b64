// An auction site's events, after Nexmark: of every 50, one is a new person, three are new auctions and 46 are bids.
import { existsSync, mkdirSync, renameSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dataPath } from '../inputs/paths.mjs';
import { scramble } from '../inputs/records.mjs';

export const START = Date.UTC(2024, 0, 1);
const EVENTS_PER_MS = 10;
/** Less than the queries' delay of 4 s, so no row is late and the answers do not depend on where batches end. */
const DISORDER_MS = 1000;
const CHANNELS = ['web', 'android', 'ios', 'partner'];
const NAMES = ['Ada', 'Björn', 'Chloé', 'Dmitri', 'Emma', 'Farid', 'Grace', 'Ingrid', 'Liam', 'Noah'];
const CITIES = ['Bend', 'Boise', 'Kent', 'Phoenix', 'Portland', 'Redmond', 'Seattle'];

/**
 * The time of a last person and a last bid, which close every window before them. Their own rows are not compared.
 * @param {number} events
 */
export const closingTime = (events) => START + Math.ceil(events / EVENTS_PER_MS) + 3_600_000;

/** @param {number} id */
function event(id) {
  let draws = id * 8;
  /** @param {number} end */
  const below = (end) => scramble(draws++) % end;
  const [round, place] = [Math.floor(id / 50), id % 50];
  const time = START + Math.floor(id / EVENTS_PER_MS) - below(DISORDER_MS);
  /** One of the latest `active`, or else the one that is hot just now. */
  const choose = (/** @type {number} */ latest, /** @type {number} */ active, /** @type {boolean} */ hot) =>
    hot ? latest - (latest % 100) : Math.max(0, latest - below(active));
  const person = () => choose(round, 1000, below(4) > 0);
  if (place === 0) {
    const name = `${NAMES[below(10)]} ${below(1e6).toString(36)}`;
    return { kind: 'person', time, person: round, name, email: `${round}@mail.example`, city: CITIES[below(7)] };
  }
  if (place < 4) {
    const lot = { item: `lot ${below(1e9).toString(36)}`, category: below(5), reserve: below(100_000) };
    return { kind: 'auction', time, auction: round * 3 + place - 1, person: person(), ...lot };
  }
  const auction = choose(round * 3 + 2, 100, below(2) > 0);
  // No price repeats within a million events, so "the highest bid" has one answer.
  const price = 100 + (Math.imul(id, 0x9e3779b1) & 0xfffff);
  const [channel, url] = [CHANNELS[below(4)], `https://auctions.example/lot/${auction}?ref=${below(1e6)}`];
  return { kind: 'bid', time, auction, person: person(), price, channel, url };
}

/**
 * Writes the events as JSON Lines, unless they are there already.
 * @param {number} events
 * @param {number} perFile
 * @returns {string} the directory
 */
export function ensureEvents(events, perFile) {
  const directory = dataPath(`nexmark-${events}-by-${perFile}`);
  if (existsSync(directory)) return directory;
  console.error(`Writing ${directory}`);
  const partial = `${directory}.${process.pid}.partial`;
  mkdirSync(partial, { recursive: true });
  for (let file = 0; file * perFile < events; file++) {
    const [from, to] = [file * perFile, Math.min(events, (file + 1) * perFile)];
    const rows = Array.from({ length: to - from }, (_, index) => event(from + index));
    if (to === events)
      rows.push(...[0, 4].map((id) => ({ ...event(id), time: closingTime(events), person: -1, auction: -1 })));
    const path = join(partial, `${String(file).padStart(6, '0')}.jsonl`);
    writeFileSync(path, `${rows.map((row) => JSON.stringify(row)).join('\n')}\n`);
    // Spark takes files in the order of these times.
    utimesSync(path, START / 1000 + file, START / 1000 + file);
  }
  renameSync(partial, directory);
  return directory;
}
