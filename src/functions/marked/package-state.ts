// Warnings of the state in packages that a worker's own copies do not share with the page.

import { sourceOf } from '../members.js';
import { counts, repeatedCounts } from '../package-counts.js';
import { packageNamed } from '../package-name.js';
import { missedSetup } from '../package-setup.js';
import type { BundleCode, Notice, Reach } from '../scope-reader.js';
import { markedText } from './marked-text.js';
import { CONFIGURES, specifierOf, TAG } from './marks.js';
import { probe } from './probe.js';
import { records, valueOfExport } from './records.js';

/** The statements that have configured a package which this bundle uses, and that neither it nor `setup` repeats. */
export function missedConfiguration(bundle: BundleCode, setup: Reach | undefined): Notice[] {
  const sources = [...bundle.copied.map(({ fn }) => sourceOf(fn)), ...(setup?.sources ?? [])];
  const texts = sources.flatMap((source) => markedText(source) ?? []);
  const imports = texts.flatMap((text) => text.imports);
  const keys = [...[...bundle.modules, ...(setup?.modules ?? [])].map(({ specifier }) => specifier), ...imports];
  const used = new Set(keys.map((key) => packageNamed(specifierOf(key))));
  const repeated = new Set([
    ...texts.flatMap((text) => text.configures),
    ...imports.map((key) => TAG + CONFIGURES + key),
  ]);
  return [...records().configurations].flatMap(([tag, { subject, file, line, code }]) => {
    const key = typeof subject === 'string' ? subject : keyOf(subject);
    if (key === undefined) return [];
    const name = packageNamed(specifierOf(key));
    return used.has(name) && !repeated.has(tag) ? missedSetup(name, code, { file, line, column: 1 }) : [];
  });
}

function keyOf(value: unknown): string | undefined {
  return value ? [...records().exports].find((each) => valueOfExport(each) === value)?.key : undefined;
}

export function usedCounters({ copied }: BundleCode): Notice[] {
  const used = copied.flatMap(
    ({ fn, analysis, inspection }) => (inspection && probe(fn, analysis.isClass)?.exports) || [],
  );
  return used.flatMap((exported) => {
    const value = valueOfExport(exported);
    if (typeof value !== 'function' || !counts(value)) return [];
    const name = [...exported.name, ...exported.members].findLast((each) => each !== 'default');
    return repeatedCounts(name ?? specifierOf(exported.key));
  });
}
