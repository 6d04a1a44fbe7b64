import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/processes.js';

/** A folder of src/ imports only from itself and from the layers below it. */
const LAYERS = [
  ['spark', 'stream'],
  ['platform'],
  ['api'],
  ['advisor', 'ui'],
  ['operators'],
  ['driver'],
  ['optimiser'],
  ['lineage'],
  ['scheduler'],
  ['executor'],
  ['formats'],
  ['state'],
  ['summaries'],
  ['shuffle'],
  ['calls', 'columns', 'event-time'],
  ['schema'],
  ['io'],
  ['functions'],
  ['storage'],
  ['codec'],
  ['errors.js', 'warning-codes.js'],
];

const folderOf = (path: string) => path.split('/')[0];
const depthOf = (path: string) => LAYERS.findIndex((layer) => layer.includes(folderOf(path)));

const files = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' })
  .map((path) => path.replaceAll('\\', '/'))
  .filter((path) => path.includes('/') && /\.tsx?$/.test(path));
const imports = files.flatMap((file) => {
  const found = readFileSync(join(ROOT, 'src', file), 'utf8').matchAll(
    /^(?!\s*\/?\*).*(?:from |import[ (])'([^']+)'/gm,
  );
  return [...found].map(([, specifier]) => ({ file, specifier }));
});

test('every folder has a layer', () => {
  expect(files.filter((file) => depthOf(file) < 0)).toEqual([]);
  expect(imports.length).toBeGreaterThan(files.length);
});

test('imports go only downwards', () => {
  const upwards = imports.filter(({ file, specifier }) => {
    const target = posix.join(posix.dirname(file), specifier);
    return specifier.startsWith('.') && folderOf(target) !== folderOf(file) && depthOf(target) <= depthOf(file);
  });
  expect(upwards).toEqual([]);
});

test('files form no cycles, not even of types', () => {
  const needs = (file: string) =>
    imports
      .filter((each) => each.file === file && each.specifier.startsWith('.'))
      .map(({ specifier }) => posix.join(posix.dirname(file), specifier).replace(/\.js$/, ''))
      .flatMap((stem) => files.filter((other) => other === `${stem}.ts` || other === `${stem}.tsx`));
  const cycles: string[] = [];
  const done = new Set<string>();
  const visit = (file: string, path: string[]) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' → '));
    else if (!done.has(file)) for (const next of needs(file)) visit(next, [...path, file]);
    done.add(file);
  };
  for (const file of files) visit(file, []);
  expect(needs('driver/engine.ts')).toContain('scheduler/settings.ts');
  expect(cycles).toEqual([]);
});

test('generated loops are compiled in one place', () => {
  const evaluating = files.filter((file) => /new Function\(/.test(readFileSync(join(ROOT, 'src', file), 'utf8')));
  // The other two evaluate whole scripts: a format's code, and the user's callbacks.
  expect(evaluating.sort()).toEqual(['codec/generate.ts', 'executor/serve-port.ts', 'functions/load.ts']);
});

test("only Node's platform and the Spark backend import Node's modules", () => {
  const strays = imports.filter(
    ({ file, specifier }) => isBuiltin(specifier) && !/^(platform\/node|spark)\//.test(file),
  );
  expect(strays).toEqual([]);
});
