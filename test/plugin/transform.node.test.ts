// Marked code must do what it did before. test/bundlers has what it does for Millrace.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import { build, buildSync, transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { Project } from '../../plugin/project.js';
import { transform } from '../../plugin/transform.js';
import { markedText } from '../../src/functions/marked/marked-text.js';
import { probe } from '../../src/functions/marked/probe.js';
import { ROOT } from '../support/commands.js';

const project = new Project(ROOT);
const mark = (code: string, name = 'app.js', warn = (message: string): void => expect.fail(message)) =>
  transform({
    project,
    file: join(ROOT, name),
    code,
    specifierFor: () => join(ROOT, 'src/marks.browser.ts'),
    linkArguments: '',
    warn,
  });

function exportsOf(contents: string, loader: 'js' | 'ts' = 'js', minify = false) {
  const [{ text }] = buildSync({
    stdin: { contents, loader, resolveDir: ROOT },
    bundle: true,
    format: 'cjs',
    minify,
    write: false,
  }).outputFiles;
  const module = { exports: {} as Record<string, never> };
  new Function('module', text)(module);
  return module.exports;
}

test.each([
  [
    'names and lengths',
    'const f = (a, b = 1) => a; const o = { g: () => 1, h() {} }; export const it = [f.name, f.length, o.g.name, o.h.name];',
  ],
  ['hoisting', 'export const it = f(); function f() { return g(); function g() { return 1; } }'],
  ['the dead zone', 'const f = () => late; export let it; try { f(); } catch (e) { it = e.name; } class late {}'],
  [
    'a body that is a sequence or an object',
    'let n = 0; export const it = [(() => (n++, n)).call(), (() => ({ n })).call()];',
  ],
  ['directives', "export const it = [function () { 'use strict'\nreturn this; }].map((f) => f() === undefined);"],
  [
    'no semicolons',
    "import Big from 'big.js'\nconst a = new Big(1)\na.plus(1)\nBig.DP = 2\n;[a].forEach((b) => b.neg())\nexport const it = a.div(3).toString()",
  ],
  [
    'no spaces',
    "import{inc as i}from'ramda';function f(){return(i)}function g(){throw(new Error('x'))}export const it=[f()(1),{i}.i(2),typeof g]",
  ],
  [
    'the order of arguments',
    "import * as R from 'ramda'; const log = []; const n = (x) => log.push(x); export const it = [R.add(n('a'))((n('b'), n('c'))), log];",
  ],
  [
    'optional chains and spreads',
    "import * as R from 'ramda'; export const it = [R?.inc(1), R.add(...[1, 2]), R.identity(null)?.a];",
  ],
  [
    'what is handed on',
    "export { inc } from 'ramda'; import { dec } from 'ramda'; export { dec as less }; export const it = dec(1);",
  ],
  [
    'a class',
    'class A { static #n = 1; static get n() { return A.#n; } m() { return this; } } export const it = [A.n, Object.keys(A), A.name];',
  ],
])('%s: marked code does the same', (_, code) => {
  const [before, after] = [code, mark(code).code].map((text) => exportsOf(text));
  expect([after.it, Object.keys(after)]).toEqual([before.it, Object.keys(before)]);
});

test('a whole library does the same once it is marked', () => {
  const source = readFileSync(join(ROOT, 'node_modules/acorn/dist/acorn.mjs'), 'utf8');
  const { code } = mark(source);
  const [before, after] = [source, code].map(
    (text) => exportsOf(text) as { parse?: (text: string, options: object) => object },
  );
  const parsed = (acorn) =>
    JSON.stringify(acorn.parse(source.slice(0, source.indexOf('\nvar pp$')), { ecmaVersion: 'latest' }));
  expect(code.split('typeof $millrace').length).toBeGreaterThan(200);
  expect(parsed(after)).toBe(parsed(before));
});

test('a barrel in a circle of imports hands on a package before it has run', async () => {
  const files = {
    barrel: "export { inc } from 'ramda'; export { it } from './user';",
    user: "import { inc } from './barrel'; export const it = inc(1);",
  };
  const setup = (bundler) => {
    bundler.onResolve({ filter: /^\.\/(barrel|user)$/ }, ({ path }) => ({ path: path.slice(2), namespace: 'own' }));
    bundler.onLoad({ filter: /./, namespace: 'own' }, ({ path }) => ({
      contents: mark(files[path]).code,
      resolveDir: ROOT,
    }));
  };
  const { outputFiles } = await build({
    entryPoints: ['./barrel'],
    bundle: true,
    format: 'esm',
    write: false,
    plugins: [{ name: 'own', setup }],
  });
  expect(exportsOf(outputFiles[0].text).it).toBe(2);
});

test('a default that reads a variable which the body declares again is not probed', () => {
  const { code } = mark('const by = [2]; export const f = (n, [k] = by) => { var by = 1; return n * k + by; };');
  const f: (n: number) => number = exportsOf(code).f;
  expect([f(3), markedText(String(f)).label.limit]).toEqual([7, 'shadow']);
});

test("this project's own TypeScript can be read, and still compiles", () => {
  const files = ['src/api', 'web-demo/src'].flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((file) => join(folder, file)),
  );
  const scripts = files.filter((file) => /(?<!\.d)\.tsx?$/.test(file));
  for (const file of scripts)
    transformSync(mark(readFileSync(join(ROOT, file), 'utf8'), file).code, {
      loader: 'tsx' === file.slice(-3) ? 'tsx' : 'ts',
    });
  expect(scripts.length).toBeGreaterThan(30);
});

test.each([false, true])('a probe hands over values and no types, and runs nothing (minified: %s)', (minify) => {
  const code = `interface Row { n: number }
    interface Table { pick<const K, const V>(key: K): V }
    declare const FROM_BUILD: number;
    const enum Unit { One = 1 }
    export const log: string[] = [];
    const [rate, fee] = [[2], [3]] as const;
    export const fns = [
      ({ n }: Row, [[first = log.push('default')], ...rest]: number[][]): typeof fee => { log.push('body'); return n * rate[0] * Unit.One as never; },
      async function* <T extends Row>(row: T) { log.push('body'); yield { rate }; },
      class { constructor(private by = rate) { log.push('body'); } },
    ];`;
  const { fns, log } = exportsOf(mark(code, 'app.ts').code, 'ts', minify);
  for (const fn of fns as object[]) {
    const { label, isClass, source } = markedText(String(fn));
    const { values } = probe(fn, isClass);
    const listed = Object.fromEntries(label.values.map(([name], index) => [name, values[index]]));
    expect({ ...listed, Unit: undefined }).toEqual({ log: [], rate: [2] });
    expect(source).toMatch(/\blog\.push.*\brate\b|\brate\b.*\blog\.push/s);
    expect(source).not.toContain('typeof $millrace');
  }
  expect(log).toEqual([]);
});

test("the map leads to the user's own line and column", () => {
  const code = "import { inc } from 'ramda';\nconst by = inc(1);\nexport const f = (n) => inc(n) + by + needle;";
  const marked = mark(code);
  const lines = marked.code.split('\n');
  const found = originalPositionFor(new TraceMap(marked.map().toString()), {
    line: 3,
    column: lines[2].indexOf('needle'),
  });
  expect([lines.length, found.line, found.column]).toEqual([3, 3, code.split('\n')[2].indexOf('needle')]);
});

test("a file's name stays text", () => {
  const name = `a"b'c\`\${d}* \n</script>process.env.X.js`;
  const { code } = mark('const by = [1]; export const f = (n) => n + by[0];', name);
  expect(code).not.toMatch(/<\/script>|process\.env/);
  expect(markedText(String(exportsOf(code).f)).label.file).toBe(name);
});

test("directives stay first, and a server's code is left alone", () => {
  expect(mark("'use client'\nimport { inc } from 'ramda';\nexport const f = (n) => inc(n);").code).toMatch(
    /^'use client'\n;import/,
  );
  expect(mark("'use server';\nexport const f = async () => 1;")).toBeUndefined();
  const action = "export async function f() { 'use server'; return [1].map((n) => n); }";
  expect(mark(action).code).toBe(action);
});

test('components and hooks are left alone', () => {
  const code =
    "import { useState } from 'preact/hooks';\nconst useCount = () => useState(() => 0);\nexport const App = () => <a onClick={() => useCount} />;";
  expect(mark(code, 'app.jsx').code).toBe(code);
});

test('what cannot be read is warned of, and a wrong option is refused', () => {
  const warnings: string[] = [];
  expect(mark('const = 1;', 'app.js', (message) => void warnings.push(message))).toBeUndefined();
  expect(warnings).toEqual([expect.stringMatching(/cannot read .*app\.js.*capture/)]);
  expect(() => new Project(ROOT, { exclude: 'lodash' as never })).toThrow(/exclude, which is an array/);
  expect(new Project(ROOT, { exclude: ['ramda'] }).packageAt('ramda', join(ROOT, 'app.js'))).toBe('excluded');
});
