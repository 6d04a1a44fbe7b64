import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { node, ROOT } from '../support/processes.js';

const table = (name) => parse(readFileSync(`${ROOT}/node_modules/vega-datasets/data/${name}`), { columns: true });
const matches = (text, pattern) => [...text.matchAll(pattern)].map((match) => match.slice(1));

test('the PageRank demo agrees with a plain power iteration', async () => {
  const routes = table('flights-airport.csv');
  const airports = [...new Set(routes.flatMap(({ origin, destination }) => [origin, destination]))];
  const targets = airports.map((airport) => routes.filter(({ origin }) => origin === airport));
  let ranks = Object.fromEntries(airports.map((airport) => [airport, 1 / airports.length]));
  for (let round = 0; round < 60; round++) {
    const next = Object.fromEntries(airports.map((airport) => [airport, 0.15 / airports.length]));
    airports.forEach((airport, index) => {
      const to = targets[index].length > 0 ? targets[index].map(({ destination }) => destination) : airports;
      for (const target of to) next[target] += (0.85 * ranks[airport]) / to.length;
    });
    ranks = next;
  }
  const top = airports.sort((a, b) => ranks[b] - ranks[a]).slice(0, 10);
  const printed = matches(await node(['node-demo/pagerank.mjs'], ROOT), /^(\w+) +([\d.]+)%$/gm);
  expect(printed.map(([airport, percent]) => [airport, Number(percent)])).toEqual(
    top.map((airport) => [airport, expect.closeTo(ranks[airport] * 100, 1.7)]),
  );
});

test('the k-means demo settles, places every airport, and sets Alaska apart', async () => {
  const output = await node(['node-demo/k-means.mjs'], ROOT);
  const regions = matches(output, /^ *(\d+) airports around .*, (\w+)$/gm);
  const airports = table('airports.csv');
  expect(output).toMatch(/^6 regions, after \d\d? rounds$/m);
  expect(regions.reduce((sum, [size]) => sum + Number(size), 0)).toBe(airports.length);
  const alaskan = airports.filter(({ state }) => state === 'AK').length;
  expect(Math.abs(regions.find(([, state]) => state === 'AK')[0] - alaskan)).toBeLessThan(30);
});
