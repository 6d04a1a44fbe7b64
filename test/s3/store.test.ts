// One server serves all of these tests, since it takes seconds to start.
import { createContext } from 'millrace';
import { afterAll, describe } from 'vitest';
import { accessTests } from './access.js';
import { crashTests } from './crashes.js';
import { demoTests } from './demo.js';
import { pageTests } from './page.js';
import { readingTests } from './reading.js';
import { savingTests } from './saving.js';
import { startSeaweed } from './seaweed.mjs';
import { smallFileTests } from './small-files.js';
import { streamTests } from './streams.js';

const server = await startSeaweed(['data', 'public']);
// So that no test can reach another store, or see this machine's own configuration.
Object.assign(process.env, server.env);
const ctx = createContext({ workers: 2, s3: server.s3, warnings: 'throw' });

afterAll(async () => {
  await ctx.close();
  await server.stop();
});

describe('reading', () => readingTests(server, ctx));
describe('access', () => accessTests(server));
describe('saving', () => savingTests(server, ctx));
describe('many small files', () => smallFileTests(server, ctx));
describe('crashes and races', () => crashTests(server, ctx));
describe('streams', () => streamTests(server, ctx));
describe('in Chromium', () => pageTests(server, ctx));
describe('the ETL demo', () => demoTests(server));
