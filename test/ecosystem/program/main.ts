// Runs every use on a worker and in a plain loop, and prints how they differ.
import assert from 'node:assert/strict';
import { createContext } from 'millrace';
import { uses } from './uses.js';
import { values } from './values.js';

const cases = {};
const ctx = createContext({ workers: 1, warnings: 'throw' });

for (const [name, [rows, callback]] of Object.entries(uses)) {
  cases[name] = async () => {
    // Workers first, so that the loop has not yet filled what a package makes lazily.
    const found = await ctx.parallelize(rows).map(callback).collect();
    assert.deepEqual(found, await Promise.all(rows.map((row) => callback(row))));
  };
}

for (const [name, { classes, texts, make, show, compare }] of Object.entries(values)) {
  const made = texts.map(make);
  const madeIn = (context) =>
    context.parallelize([...texts.entries()], { partitions: 3 }).map(([index, text]) => make(text, index));
  cases[`${name}: the advice for rows`] = async () => {
    const error = await madeIn(ctx)
      .collect()
      .catch((thrown) => thrown);
    const advised = /classes: \[(.*?)\]/.exec(error.message)?.[1];
    assert.equal(advised === 'sample.constructor' ? made[0].constructor.name : advised, classes[0].name, error.message);
  };
  for (const workers of [0, 1]) {
    cases[`${name}: rows and keys, with ${workers} workers`] = async () => {
      const own = createContext({ workers, classes, warnings: 'throw' });
      const shown = made.map(show);
      const counts = [...new Set(shown)].map((key) => [key, shown.filter((other) => other === key).length]).sort();
      const sorted = [...made].sort(compare).map(show);
      for (const rows of [madeIn(own), own.parallelize(made, { partitions: 3 })]) {
        assert.deepEqual((await rows.collect()).map(show), shown);
        assert.deepEqual(
          await rows
            .sortBy((x) => x)
            .map(show)
            .collect(),
          sorted,
        );
        assert.deepEqual((await rows.top(2)).map(show), sorted.slice(-2).reverse());
        const ones = rows.map((x) => [x, 1]);
        assert.deepEqual(
          (await ones.reduceByKey((a, b) => a + b).collect()).map(([x, n]) => [show(x), n]).sort(),
          counts,
        );
        assert.equal(
          await ones.join(ones).count(),
          counts.reduce((sum, [, n]) => sum + n * n, 0),
        );
        const cached = rows.map((x) => ({ id: 1, x })).cache();
        await cached.count();
        assert.deepEqual(await cached.map((row) => show(row.x)).collect(), shown);
        const joined = cached.keyBy((row) => row.id).join(own.parallelize([[1, made[0]]]));
        assert.deepEqual(
          (await joined.map(([, [row, x]]) => show(row.x) + show(x)).collect()).sort(),
          shown.map((text) => text + shown[0]).sort(),
        );
      }
      const path = `saved/${process.pid}-${name}-${workers}`;
      await madeIn(own).saveAsObjectFile(path);
      assert.deepEqual(await own.objectFile(path).map(show).collect(), shown);
      await own.close();
    };
  }
}

async function main() {
  const outcomes = {};
  for (const [name, run] of Object.entries(cases)) {
    outcomes[name] = await run().then(
      () => 'ok',
      (error) => error.message,
    );
  }
  console.log(JSON.stringify(outcomes));
}

main();
