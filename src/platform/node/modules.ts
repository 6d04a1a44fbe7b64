import Module, { createRequire } from 'node:module';
import { isAbsolute, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { findInnerClassesWith } from '../../codec/inner-classes.js';
import type { ModuleRef } from '../../functions/packed-values.js';
import { classBeside, classesBeside } from './inner-classes.js';
import { followTimeZone } from './time-zone.js';

export interface Compilable {
  exports: unknown;
  _compile(source: string, file: string, format?: string): void;
}

// The driver and every kind of worker load this module, and each may meet a package's instances in rows.
findInnerClassesWith(classesBeside);

/** Loads what a shipped function refers to, as the file that it was written in would. */
export async function importModule({ specifier, format, from }: ModuleRef): Promise<unknown> {
  const anchor = (file: string | undefined) => (file && isAbsolute(file) ? file : join(process.cwd(), 'callback.js'));
  if (format === 'timeZone') return followTimeZone(specifier);
  if (format === 'classes') return classBeside;
  if (format === 'resolver') return createRequire(anchor(specifier));
  if (format === 'require') return createRequire(anchor(from))(specifier);
  // An `import()` resolves from the file that it stands in, and Node has no other way to name that file.
  const module = new Module(anchor(from)) as unknown as Compilable;
  module._compile('module.exports = (specifier) => import(specifier);', anchor(from), 'commonjs');
  const load = module.exports as (specifier: string) => Promise<unknown>;
  return load(isAbsolute(specifier) ? pathToFileURL(specifier).href : specifier);
}
