// A pool and a request, neither of which can travel. The database's port is the argument.
import express from 'express';
import { createContext, perWorker } from 'millrace';
import pg from 'pg';

const options = { host: '127.0.0.1', port: Number(process.argv[2]), user: 'postgres', max: 1 };
const ctx = createContext({ workers: 1, warnings: 'throw' });
const double = async (pool, n) => (await pool.query('SELECT $1::int * 2 AS n', [n])).rows[0].n;

async function main() {
  const pool = new pg.Pool(options);
  const refusal = await ctx
    .range(3)
    .map((n) => double(pool, n))
    .collect()
    .catch((error) => error.message);
  const pools = perWorker(
    () => new pg.Pool(options),
    (own) => own.end(),
  );
  const doubled = await ctx
    .range(3)
    .map((n) => double(pools.get(), n))
    .collect();

  const app = express();
  app.get('/', async (req, res) =>
    res.json(
      await ctx
        .range(5)
        .filter((n) => n >= req.query.min)
        .collect(),
    ),
  );
  const server = await new Promise((resolve) => {
    const listening = app.listen(0, '127.0.0.1', () => resolve(listening));
  });
  const filtered = await (await fetch(`http://127.0.0.1:${server.address().port}/?min=3`)).json();
  server.close();
  server.closeAllConnections();
  await ctx.close();
  console.log(JSON.stringify({ refusal, doubled, filtered }));
}

main();
