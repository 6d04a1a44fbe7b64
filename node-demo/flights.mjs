// Prints the busiest airports of three million flights. Run it with `npm start`.
import { agg, createContext } from 'millrace';
import { sampleFile } from './sample-data.mjs';

const SHOWN = 15;
const LATE_MINUTES = 15;

/** @typedef {{ flights: number, delay: number, late: number }} Totals */

/**
 * Delays at each airport of origin, joined with the airport's name.
 * @param {import('millrace').Context} ctx
 */
function delaysByAirport(ctx) {
  /** @type {import('millrace').Dataset<{ origin: string, delay: number }>} */
  const flights = ctx.parquet(sampleFile('flights-3m.parquet'), { int64: 'number' });
  const airports = ctx.csv(sampleFile('airports.csv')).keyBy((airport) => airport.iata);

  return flights
    .summarizeBy('origin', {
      flights: agg.count(),
      delay: agg.sum('delay'),
      late: agg.sum((flight) => flight.delay >= LATE_MINUTES),
    })
    .leftOuterJoin(airports)
    .map(([code, [totals, airport]]) => ({ code, name: airport?.name ?? '', state: airport?.state ?? '', ...totals }));
}

/**
 * Lines up rows of cells: the first `textColumns` to the left, and the rest to the right.
 * @param {string[][]} rows
 * @param {number} textColumns
 * @returns {string}
 */
function table(rows, textColumns) {
  const widths = rows[0].map((_, k) => Math.max(...rows.map((row) => row[k].length)));
  /** @type {(cell: string, k: number) => string} */
  const pad = (cell, k) => (k < textColumns ? cell.padEnd(widths[k]) : cell.padStart(widths[k]));
  return rows.map((row) => row.map(pad).join('  ')).join('\n');
}

const started = performance.now();
const ctx = createContext();
const airports = await delaysByAirport(ctx)
  .collect()
  .finally(() => ctx.close());
const seconds = ((performance.now() - started) / 1000).toFixed(2);

/** @type {(field: keyof Totals) => number} */
const sum = (field) => airports.reduce((total, airport) => total + airport[field], 0);
/** @type {(totals: Totals) => string[]} */
const figures = ({ flights, delay, late }) => [
  flights.toLocaleString('en-US'),
  `${(delay / flights).toFixed(1)} min`,
  `${((100 * late) / flights).toFixed(1)}%`,
];
const busiest = airports.sort((a, b) => b.flights - a.flights).slice(0, SHOWN);
const all = { flights: sum('flights'), delay: sum('delay'), late: sum('late') };
const rows = [
  ['Code', 'Airport', 'State', 'Flights', 'Mean delay', `${LATE_MINUTES}+ min late`],
  ...busiest.map((airport) => [airport.code, airport.name, airport.state, ...figures(airport)]),
  ['', `All ${airports.length} airports`, '', ...figures(all)],
];
console.log(`The ${SHOWN} busiest U.S. airports of origin, January to June 2001\n\n${table(rows, 3)}\n`);
console.log(`Read, aggregated and joined in ${seconds} s. Data: U.S. Bureau of Transportation Statistics.`);
