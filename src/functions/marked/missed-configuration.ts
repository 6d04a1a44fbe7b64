import { sourceOf } from '../members.js';
import { packageNamed } from '../package-name.js';
import { missedSetup } from '../package-setup.js';
import type { BundleCode, Notice, Reach } from '../scope-reader.js';
import { markedText } from './marked-text.js';
import { CONFIGURES, specifierOf, TAG } from './marks.js';
import { records } from './records.js';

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
  return [...records().configurations].flatMap(([tag, { key, file, line, code }]) => {
    const name = packageNamed(specifierOf(key));
    return used.has(name) && !repeated.has(tag) ? missedSetup(name, code, { file, line, column: 1 }) : [];
  });
}
