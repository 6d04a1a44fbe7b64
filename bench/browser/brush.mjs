// How soon the Explorer answers a brush: node bench/browser/brush.mjs lineitem.csv
// The file is TPC-H's lineitem with its header. It is opened and cached first, which is timed apart.
//
// A time runs from the pointer event's own timestamp until a frame has been painted in which that part is up to date:
//   histograms  the count of rows, and the histograms of all the columns
//   rows        the first 200 rows of the grid
//   everything  those, and the summary with its chart: a count, a sum and a mean by two text columns
import { basename } from 'node:path';
import { histogramOf, settled, withExplorer } from '../../scripts/open-explorer.mjs';

const [path] = process.argv.slice(2);
if (!path) throw new Error('Give the path of lineitem.csv.');

const QUERY = {
  filters: [],
  groups: [{ column: 'l_returnflag' }, { column: 'l_linestatus' }],
  measures: [
    { aggregate: 'count' },
    { aggregate: 'sum', column: 'l_extendedprice' },
    { aggregate: 'mean', column: 'l_discount' },
  ],
};
/** How long the pointer is over a histogram before it is pressed. */
const APPROACH_MS = 300;

/** Runs in the page. `timeNext(type)` starts the clock at the next such event, and `timed` then gives the times. */
function installClock() {
  const painted = () =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = resolve;
      requestAnimationFrame(() => port2.postMessage(0));
    });
  const PARTS = { histograms: '.column', rows: '.rows', everything: ':is(.column, .rows, .result)' };
  const follow = async ({ timeStamp }) => {
    const times = {};
    while (!times.everything) {
      await painted();
      const done = Object.keys(PARTS).filter((part) => !document.querySelector(`${PARTS[part]}[aria-busy=true]`));
      for (const part of done) times[part] ??= performance.now() - timeStamp;
    }
    // The chart is drawn in the task after its table.
    await painted();
    return { ...times, everything: performance.now() - timeStamp };
  };
  globalThis.timeNext = (type) => {
    globalThis.timed = new Promise((resolve) => addEventListener(type, resolve, { once: true })).then(follow);
  };
  // The browser reports only tasks of over 50 ms.
  globalThis.longTasks = [];
  new PerformanceObserver((list) => {
    globalThis.longTasks.push(...list.getEntries().map(({ duration }) => duration));
  }).observe({ type: 'longtask' });
}

await withExplorer({ viewport: { width: 1440, height: 900 } }, async (page, url) => {
  await page.goto(`${url}#${new URLSearchParams({ file: basename(path), query: JSON.stringify(QUERY) })}`);
  await settled(page);
  const started = performance.now();
  await page.setInputFiles('[type=file]', path);
  await settled(page);
  const count = () => page.locator('.count').innerText();
  console.log(`Opened ${await count()} in ${((performance.now() - started) / 1000).toFixed(1)} s.`);
  await page.evaluate(installClock);

  /** @type {Record<string, Record<string, number>[]>} */
  const cases = {};
  /** @param {string} name @param {[number, number]} point */
  const timeMove = async (name, point) => {
    const before = await count();
    await page.evaluate(() => globalThis.timeNext('pointermove'));
    await page.mouse.move(...point);
    cases[name] = [...(cases[name] ?? []), await page.evaluate(() => globalThis.timed)];
    if ((await count()) === before) throw new Error(`The brush changed nothing: ${before}.`);
  };
  /** Each keeps most of the rows, which is the most work. @param {string} name @param {string} column @param {number} wait */
  const drag = async (name, column, wait) => {
    const at = await histogramOf(page, column);
    await page.mouse.move(...at(0.12));
    await page.waitForTimeout(wait);
    await page.mouse.down();
    await timeMove(name, at(0.9));
    for (const share of [0.7, 0.5, 0.8]) await timeMove('a step of a drag', at(share));
    await page.mouse.up();
    await page.mouse.move(0, 0);
    await settled(page);
  };
  const clear = async () => {
    await page.getByRole('button', { name: 'Clear all' }).click();
    await settled(page);
  };
  for (const [first, second] of [
    ['l_quantity', 'l_partkey'],
    ['l_extendedprice', 'l_suppkey'],
    ['l_discount', 'l_orderkey'],
  ]) {
    await drag('a first brush', first, APPROACH_MS);
    await drag('a second brush', second, APPROACH_MS);
    await clear();
  }
  for (const [first, second] of [
    ['l_partkey', 'l_tax'],
    ['l_suppkey', 'l_quantity'],
    ['l_orderkey', 'l_discount'],
  ]) {
    await drag('a brush with no pause before it', first, 0);
    await drag('a brush with no pause before it', second, 0);
    await clear();
  }

  const spread = (times, part) => {
    const sorted = times.map((each) => Math.round(each[part])).sort((a, b) => a - b);
    return `${sorted[sorted.length >> 1]} (${sorted.at(-1)})`;
  };
  console.log('Median (slowest), in milliseconds:');
  console.table(
    Object.fromEntries(
      Object.entries(cases).map(([name, times]) => [
        name,
        {
          times: times.length,
          ...Object.fromEntries(['histograms', 'rows', 'everything'].map((part) => [part, spread(times, part)])),
        },
      ]),
    ),
  );
  const long = await page.evaluate(() => globalThis.longTasks);
  console.log(`Main-thread tasks over 50 ms: ${long.length === 0 ? 'none' : long.join(', ')}.`);
});
