// Each program runs in a process of its own, since it changes globals or has packages of its own.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isLazy } from '../../src/functions/lazy-variables.js';
import { linkedProject, node, writeFiles } from '../support/processes.js';

const project = linkedProject();
let programs = 0;

/** Gives what the program passed to `say`, and the warnings. */
async function run(code: string, files = {}, options = '') {
  const directory = writeFiles(join(project, `${programs++}`), {
    ...files,
    'main.mjs': `import { capture, createContext } from 'millrace';
      const [said, warnings] = [[], []];
      const say = (value) => said.push(value);
      const ctx = createContext({ workers: 1, warnings: (warning) => warnings.push(warning), ${options} });
      const on = (fn) => ctx.range(1, 4, 1, { partitions: 1 }).map(fn).collect().catch((error) => error.code + ' ' + error.message);
      ${code}
      console.log(JSON.stringify({ said, warnings }));`,
  });
  return JSON.parse(await node(['main.mjs'], directory, { TZ: 'UTC' }));
}

test.each([
  '(n) => (x ??= build()).get(n)',
  '() => (x ||= /a/)',
  '(n) => { if (!x) x = build(); return x[n]; }',
  '(n) => { if (x === undefined) { x = new Map(); for (const key of keys) x.set(key, 1); } return x.get(n); }',
  '() => { if (x) return x; const made = build(); x = made; return x; }',
  '() => x || (x = build())',
  '() => (x !== null && x !== void 0 ? x : (x = build()))',
  'async (n) => { x = x || (await build()); return x(n); }',
])('%s initialises lazily', (source) => {
  expect(isLazy(source, 'x')).toBe(true);
});

test.each([
  '(n) => (x += n)',
  '(row) => (x ??= row)',
  '(row) => { const name = row.name; if (!x) x = name; return x; }',
  '() => { if (!x) x = true; return x; }',
  '() => { x ??= Date.now(); }',
  '() => { if (x) x = next(); return x; }',
  '(row) => { if (row.bad) x = build(); return x; }',
  '(row) => { (x ??= []).push(row); }',
  '() => (x ??= new Set())',
  '(row) => { x ??= { count: 0 }; x.count++; }',
  '(row) => { if (!x || row.fresh) x = build(); return x; }',
])('%s does not', (source) => {
  expect(isLazy(source, 'x')).toBe(false);
});

test('functions that Node or a compiler made travel', async () => {
  const { said, warnings } = await run(
    `import { execFile } from 'node:child_process';
    import { promisify } from 'node:util';
    import zlib from 'node:zlib';
    const [gzip, gunzip, exec] = [zlib.gzip, zlib.gunzip, execFile].map((fn) => promisify(fn));
    const later = promisify((n, done) => done(null, n + 1));
    say(await on(async (n) => String(await gunzip(await gzip('a' + await later(n))))));
    say((await on(async () => (await exec(process.execPath, ['-p', '6 * 7'])).stdout.trim()))[0]);
    const [{ compare }] = [new Intl.Collator('sv'), new Intl.Collator('de')];
    say(await ctx.parallelize(['ä', 'z', 'a']).sortBy((word) => word, { compare }).collect());
    say(await on(new Intl.NumberFormat('de', { minimumFractionDigits: 1 }).format));
    const { byteLength } = Buffer;
    say(await on((n) => byteLength('é'.repeat(n))));
    const __awaiter = (self, args, _, body) => Promise.resolve(body.apply(self, args).next().value);
    const owner = {
      rate: 2,
      plain() { return (n) => __awaiter(this, void 0, void 0, function* () { return n; }); },
      scaled() { return (n) => __awaiter(this, void 0, void 0, function* () { return n * this.rate; }); },
      listed() { return capture(() => [this.rate], this.scaled()); },
    };
    say(await on(owner.plain()));
    say(await on(owner.scaled()));
    say(await on(owner.listed()));
    class Request { #url = '?min=2'; get query() { return { min: this.#url.slice(5) }; } }
    const request = new Request();
    say(await on((n) => n >= request.query.min));`,
  );
  expect(said).toEqual([
    ['a2', 'a3', 'a4'],
    '42',
    ['a', 'z', 'ä'],
    ['1,0', '2,0', '3,0'],
    [2, 4, 6],
    [1, 2, 3],
    expect.stringMatching(/^NOT_CAPTURED .*capture\(\(\) => \[this\.rate\]/s),
    [2, 4, 6],
    [false, true, true],
  ]);
  expect(warnings).toEqual([]);
});

const TALLY = {
  'node_modules/tally/index.js': `let unit = 1;
    exports.counter = () => { let count = 0; const log = []; return { step: () => { count++; log.push(count); }, read: () => count }; };
    exports.scale = (n) => n * unit;
    exports.measureIn = (wanted) => { unit = wanted; };
    exports.describe = (n) => exports.scale(n) + 'm';`,
};

test("a package's closures share their variables as they did, and an import that may not be is refused", async () => {
  const { said, warnings } = await run(
    `import tally from 'tally';
    import { prepare, table } from './table.mjs';
    const [a, b] = [tally.counter(), tally.counter()];
    say(await on(() => (a.step(), a.step(), b.step(), [a.read(), b.read()].join())));
    say(await on((n) => prepare() && table[n]));`,
    { ...TALLY, 'table.mjs': 'export let table; export const prepare = () => (table ??= [1, 2]);' },
  );
  expect(said).toEqual([['2,1', '4,2', '6,3'], expect.stringMatching(/^OUTER_ASSIGNMENT .* table/)]);
  expect(warnings).toEqual([]);
});

test('a call that changes a package is warned of whatever its name, in any module', async () => {
  const files = {
    ...TALLY,
    'units.mjs': "import tally from 'tally';\nexport function units() {\n  tally.measureIn(10);\n}",
  };
  const code =
    "import tally from 'tally'; import { units } from './units.mjs'; units(); say(await on((n) => tally.describe(n)));";
  const [missed, repeated] = await Promise.all([run(code, files), run(code, files, 'setup: units')]);
  expect(missed.warnings).toMatchObject([
    { code: 'MISSED_SETUP', site: { file: expect.stringMatching(/units.mjs$/), line: 3 } },
  ]);
  expect(repeated).toEqual({ said: [['10m', '20m', '30m']], warnings: [] });
});

test('setup runs before callbacks are loaded, and an export that a worker lacks is named', async () => {
  const code = `import tally from 'tally';
    function extend() { tally.extra = tally.counter().step; }
    extend();
    const { extra, scale } = tally;
    say(await on((n) => extra() ?? scale(n)));`;
  const [missed, done] = await Promise.all([
    run(code, TALLY),
    run(code, TALLY, 'setup: () => { extend(); tally.measureIn(5); }'),
  ]);
  expect(missed.said).toEqual([expect.stringMatching(/^NOT_SHIPPABLE .* has no extra\. .*setup/)]);
  expect(done).toEqual({ said: [[5, 10, 15]], warnings: [] });
});

test('workers follow the time zone, and a replaced built-in is warned of unless setup replaces it too', async () => {
  const code = `const hour = () => new Date(0).getHours() + ' ' + new Intl.DateTimeFormat().resolvedOptions().timeZone;
    for (const zone of ['UTC', 'Asia/Tokyo', 'UTC']) { process.env.TZ = zone; say((await on(hour))[0]); }
    const text = async () => (await fetch('data:,real')).text();
    say((await on(text))[0]);
    function stub() { globalThis.fetch = async () => new Response('stubbed'); }
    stub();
    say((await on(text))[0]);`;
  const [missed, repeated] = await Promise.all([run(code), run(code, {}, 'setup: stub')]);
  expect(missed.said).toEqual(['0 UTC', '9 Asia/Tokyo', '0 UTC', 'real', 'real']);
  expect(missed.warnings).toMatchObject([{ code: 'MISSED_SETUP', message: expect.stringMatching(/fetch.*setup/) }]);
  expect([repeated.said.at(-1), repeated.warnings]).toEqual(['stubbed', []]);
});
