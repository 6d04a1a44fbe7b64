// Groups U.S. airports into regions by k-means: node node-demo/k-means.mjs [k]
import { agg, createContext } from 'millrace';
import { sampleFile } from './sample-data.mjs';

/** @typedef {number[]} Point A place on the unit sphere, so that distances hold across the date line. */

const RADIANS = Math.PI / 180;
const MAX_ROUNDS = 100;

/** @type {(a: Point, b: Point) => number} */
const distance = (a, b) => (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2;

/** @type {(point: Point, centres: Point[]) => number} */
const nearest = (point, centres) =>
  centres.reduce((best, centre, index) => (distance(point, centre) < distance(point, centres[best]) ? index : best), 0);

const k = Number(process.argv[2] ?? 6);
if (!Number.isInteger(k) || k < 1) {
  console.error(`The number of regions must be a whole number of at least 1, not ${process.argv[2]}.`);
  process.exit(1);
}

const ctx = createContext();
try {
  const schema = { latitude: 'number', longitude: 'number' };
  const airports = ctx
    .csv(sampleFile('airports.csv'), { schema, partitions: 2 })
    .map(({ city, state, latitude, longitude }) => {
      const [north, east] = [latitude * RADIANS, longitude * RADIANS];
      const point = [Math.cos(north) * Math.cos(east), Math.cos(north) * Math.sin(east), Math.sin(north)];
      return { place: `${city}, ${state}`, point };
    })
    .setName('airports')
    .cache();

  let centres = (await airports.takeSample(k, { seed: 1 })).map(({ point }) => point);
  let rounds = 0;
  for (let moved = true; moved && rounds < MAX_ROUNDS; rounds++) {
    // Callbacks read `centres` as it is when the action starts.
    const means = await airports
      .summarizeBy(({ point }) => nearest(point, centres), {
        x: agg.mean(({ point }) => point[0]),
        y: agg.mean(({ point }) => point[1]),
        z: agg.mean(({ point }) => point[2]),
      })
      .mapValues(({ x, y, z }) => [x, y, z])
      .collectAsMap();
    const next = centres.map((centre, index) => means.get(index) ?? centre);
    moved = next.some((centre, index) => distance(centre, centres[index]) > 1e-12);
    centres = next;
  }

  const regions = await airports
    .map(({ place, point }) => {
      const index = nearest(point, centres);
      return { index, place, away: distance(point, centres[index]) };
    })
    .summarizeBy('index', { size: agg.count(), place: agg.minBy('away', { value: 'place' }) })
    .values()
    .top(k, ({ size }) => size);
  console.log(`${regions.length} regions, after ${rounds} rounds`);
  for (const { size, place } of regions) console.log(`${String(size).padStart(5)} airports around ${place}`);
} finally {
  await ctx.close();
}
