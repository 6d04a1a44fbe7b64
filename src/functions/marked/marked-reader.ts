import { analyse } from '../analyse.js';
import { capture, capturedBy } from '../capture.js';
import { globalPath, isBuiltInGlobal } from '../globals.js';
import { isLazy } from '../lazy-variables.js';
import { isNative, sourceOf } from '../members.js';
import { IMPORT, IMPORT_META, type Part } from '../packed-values.js';
import type { BundleCode, Inspection, Notice, Packing, Position, Reach, ScopeReader } from '../scope-reader.js';
import { shareVariables } from '../shared-variables.js';
import { ErrorPlaces } from './error-places.js';
import { LOAD_PACKAGE, type MarkedText, markedText } from './marked-text.js';
import type { Path } from './marks.js';
import { missedConfiguration, usedCounters } from './package-state.js';
import { Imported, PackageValues } from './package-values.js';
import { probe } from './probe.js';
import { records } from './records.js';

const LOADER = new Imported('', []);
const VIEW = "function(){throw new Error('A function that makes JSX cannot run in a worker.')}";
const PAGE_ONLY = /^(window|document)$/;

/** Reads closures in a page, through the marks that the bundler plugin has left in them. */
export class MarkedReader implements ScopeReader {
  readonly share = shareVariables;
  private readonly places = new ErrorPlaces();
  private readonly packages: PackageValues;

  /** `entry` is the URL of the module that loads packages in a worker, unless the worker has that built in. */
  constructor(entry: string | undefined) {
    this.packages = new PackageValues(entry, isForeign);
  }

  inspect(fn: object): Inspection | undefined {
    const text = markedText(sourceOf(fn));
    const scopes = text && scopesOf(fn, text);
    if (!scopes) return undefined;
    const { file, line, limit } = text.label;
    const source = limit === 'view' ? VIEW : text.source;
    return { scopes, source, bound: undefined, script: file, place: `${line} ${source}`, file: () => file };
  }

  partOf(value: object, packing: Packing): Part | undefined {
    if (value === capture)
      return { kind: 'steps', of: packing.refer((_: unknown, fn: unknown) => fn), steps: [], properties: [] };
    const text = typeof value === 'function' ? markedText(sourceOf(value)) : undefined;
    const reason = text && faultOf(value, text);
    if (reason) throw packing.refusal(reason);
    const part = text ? undefined : this.packages.partOf(value, packing);
    if (part || typeof value !== 'function' || isNative(value) || !hasUnlisted(value)) return part;
    throw packing.refusal(
      "the bundler plugin cannot read this function's variables. If a package made it, make it inside the callback, or with " +
        'perWorker(() => …). If a package exports it, import it straight from there. If it is a hook, a store or a signal, read ' +
        'its value into a constant first. If it is your own, and excluded or evaluated, list its variables with capture.',
      'NOT_CAPTURED',
    );
  }

  locate(fn: object, line: number, column: number): Position | undefined {
    return this.places.locate(fn, line, column);
  }

  refine(error: unknown): Promise<void> {
    return this.places.refine(error);
  }

  relabel(label: string, fn: unknown): string {
    const { file, line } = (typeof fn === 'function' && markedText(sourceOf(fn))?.label) || {};
    return line ? label.replace(/ at .*/, () => ` at ${file?.split('/').pop()}:${line}`) : label;
  }

  mayAssign(_fn: object, name: string, inspection: Inspection | undefined): boolean {
    return (
      !!inspection?.scopes.some((scope) => Object.hasOwn(scope, name)) && isLazy(inspection.source as string, name)
    );
  }

  missed(bundle: BundleCode, setup: Reach | undefined): Notice[] {
    return [...missedConfiguration(bundle, setup), ...usedCounters(bundle)];
  }

  /** A signal, or one of Vue's refs. Its value can be read, but it cannot be copied. */
  isLive(value: object): boolean {
    for (let level = Object.getPrototypeOf(value); level; level = Object.getPrototypeOf(level)) {
      const get = Object.getOwnPropertyDescriptor(level, 'value')?.get;
      if (get) return isForeign(value.constructor) && !isListed(get) && !this.packages.isKnown(value);
    }
    return false;
  }

  isProxy(value: object): boolean {
    return records().proxies.has(value);
  }

  // Packages are known through `partOf`, and a page has nothing of the rest.
  learn = (): boolean => false;
  isPackaged = this.learn;
  exportOf = (): undefined => undefined;
  exportBeside = this.exportOf;
  madeBy = this.exportOf;
  timeZone = this.exportOf;
  storesOf = (): [] => [];
  importMeta = (): object => ({});
}

/** One scope for each variable. A page cannot tell which of them were declared together. */
function scopesOf(fn: object, { label, names, isClass, imports, source }: MarkedText): object[] | undefined {
  const probed = probe(fn, isClass);
  if (!probed) return undefined;
  const variables: Record<string, unknown> = Object.create(null);
  const listed = new Set(label.values.map((path) => path.join()));
  for (const [index, path] of label.values.entries()) {
    const hasOwner = path.some((_, length) => listed.has(path.slice(0, length).join()));
    if (!hasOwner) place(variables, path, probed.values[index]);
  }
  for (const [index, [name]] of label.packaged.entries()) {
    const exported = probed.exports[index];
    if (!exported) return undefined;
    variables[name] = new Imported(exported.key, exported.name);
  }
  const scopes: object[] = [...names].map(([name, now]) => ({ [now]: variables[name] }));
  if (imports.length > 0) scopes.push({ [LOAD_PACKAGE]: LOADER });
  // Code that asks whether it is in a page must get the worker's answer.
  for (const [name, { optional }] of analyse(source).free) {
    if (optional && PAGE_ONLY.test(name) && !names.has(name)) scopes.push({ [name]: undefined });
  }
  return scopes;
}

/** Of a namespace or of `process.env`, only the members that are used have been listed. */
function place(owner: Record<string, unknown>, [key, ...rest]: Path, value: unknown): void {
  if (rest.length === 0) owner[key] = value;
  else {
    owner[key] ??= Object.defineProperty({}, Symbol.toStringTag, { value: 'Module' });
    place(owner[key] as Record<string, unknown>, rest, value);
  }
}

/** Why a marked function cannot travel, if so. */
function faultOf(fn: object, text: MarkedText): string | undefined {
  const { file, line, limit, values } = text.label;
  const where = `the function at ${file}${line ? `:${line}` : ''}`;
  if (limit === 'view') return undefined;
  if (limit === 'excluded')
    return `${where} uses a package that workers lack. Take it out of the plugin's exclude option.`;
  if (limit === 'import')
    return `${where} has an import() that does not name a package. Import that module at the top of the file.`;
  if (limit === 'shadow')
    return `${where} declares a variable with the name of an outer one that its parameters use. Rename one of them.`;
  const scopes = scopesOf(fn, text);
  if (!scopes)
    return `${where} uses ${[...new Set(values.map(([name]) => name))].join(', ')}, of which one has no value yet. Start the action after the line that declares it.`;
  for (const [name, { optional }] of analyse(text.source).free) {
    if (optional || name in globalThis || name === 'arguments' || scopes.some((scope) => Object.hasOwn(scope, name)))
      continue;
    if (name === IMPORT_META || name === IMPORT)
      return `${where} uses import.meta. Put what it needs in a constant outside the callback.`;
    return (
      `${where} uses ${name}, which its source does not declare. If you did not write that name, a compiler added it ` +
      "after the plugin had run: set the build's target to es2022 or later, and use import rather than require."
    );
  }
  return undefined;
}

function isListed(fn: object): boolean {
  return !!(capturedBy(fn) || markedText(sourceOf(fn)) || globalPath(fn));
}

/** Whether a function has variables that neither the plugin nor `capture` has listed. */
function hasUnlisted(fn: object): boolean {
  return (
    !isListed(fn) && [...analyse(sourceOf(fn)).free].some(([name, { optional }]) => !optional && !isBuiltInGlobal(name))
  );
}

/** A class may have a package's closures as members, though its own text needs nothing. */
function isForeign(fn: object): boolean {
  return (
    !isListed(fn) && (isNative(fn) || Reflect.ownKeys(Reflect.get(fn, 'prototype') ?? {}).length > 1 || hasUnlisted(fn))
  );
}
