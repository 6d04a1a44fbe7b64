import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'acorn';
import { analyze } from 'eslint-scope';
import { expect, test } from 'vitest';
import { outerNames } from '../../src/functions/outer-names.js';
import { parseFunction, walk } from '../../src/functions/syntax.js';
import { ROOT } from '../support/commands.js';

function nodesOf(program) {
  const nodes = [];
  walk(program, (node) => nodes.push(node) > 0);
  return nodes;
}

function expectAgreement(source: string) {
  const { program } = parseFunction(source);
  const { through } = analyze(program, { ecmaVersion: 2024, sourceType: 'module' }).globalScope;
  const theirs = through.map((found) => `${found.identifier.name} ${found.identifier.start} ${found.isWrite()}`);
  const ours = outerNames(nodesOf(program)).map(({ node, isWrite }) => `${node.name} ${node.start} ${isWrite}`);
  expect(ours.sort(), source.slice(0, 200)).toEqual([...new Set(theirs)].sort());
}

test.each([
  '({ a, b: [c = d, ...e], [f]: g, ...h }) => ({ a, c, e, g, h, i, [j]: k.l[m] })',
  '(a = b) => { var b; return b; }',
  '() => { { let a; var b; } return [a, b]; }',
  '() => { switch (a) { case b: let a; return a; } }',
  '() => { for (const a of b) a; for (c in d); for ([e, { f = g }] of h); return a; }',
  '() => { try { a; } catch ({ a, b = c }) { return [a, b]; } }',
  '() => { a: for (;;) { break a; } [b.c, d] = e; f++; g ??= 1; ({ h, i: j } = k); }',
  'function a() { return [a, arguments, new.target, () => arguments]; }',
  '() => [arguments, import.meta.url, function b() {}, b, class c { d = c; }, c]',
  'class a extends b { static { var c; } [d] = c; #e = f; g(h) { return [a, g, h, #e in this]; } }',
  '() => { a(); function a() {} class b {} return b; }',
])('agrees with eslint-scope on %s', expectAgreement);

test.each([
  'comlink/dist/esm/comlink.mjs',
  'fflate/esm/browser.js',
  'csv-parse/lib/api/index.js',
  'tinyglobby/dist/index.mjs',
])('agrees with eslint-scope on every function of %s', (file) => {
  const code = readFileSync(join(ROOT, 'node_modules', file), 'utf8');
  const functions = nodesOf(parse(code, { ecmaVersion: 'latest', sourceType: 'module' }))
    .filter(({ type }) => /Function|^Class[DE]/.test(type))
    .map(({ start, end }) => code.slice(start, end))
    .filter((source) => !/^\([^)]*\)\s*\{/.test(source) && !source.includes('super'));
  expect(functions.length).toBeGreaterThan(3);
  for (const source of functions) expectAgreement(source);
});
