import type { Analysis, FreeVariable } from './analyse.js';
import { inListedModule, type Listed, listedFor, listedValue, unlisted } from './capture-list.js';
import { type Chain, refusal } from './chain.js';
import { isBuiltInGlobal } from './globals.js';
import { notCaptured } from './not-captured.js';
import { IMPORT, IMPORT_META } from './packed-values.js';
import type { Inspection, ScopeReader } from './scope-reader.js';
import type { Use } from './use.js';

export interface Variable extends FreeVariable {
  readonly name: string;
  readonly value: unknown;
}

/** Stands for `import` or `require` as the function's own file has it. */
export class Loader {
  constructor(
    readonly format: 'import' | 'resolver',
    readonly file: string | undefined,
  ) {}
}

// What compilers add to a function's text, for where the real ones cannot be read: kept names and coverage counters.
const keepName = (fn: unknown): unknown => fn;
const counters = (): object => ({ f: {}, s: {}, b: new Proxy({}, { get: () => [] }) });

/** The values of the outer variables that a function uses. Built-in globals are left out. */
export function variablesOf(
  fn: object,
  { free }: Analysis,
  inspection: Inspection | undefined,
  reader: ScopeReader | undefined,
  chain: Chain,
  self?: object,
): Variable[] {
  // The plugin has listed all that `capture` could, and its text has other names.
  const listed = inspection?.source ? new Map<string, Listed>() : listedFor(fn);
  if (self) listed.set('this', { value: self, members: new Map() });
  const variables: Variable[] = [];
  const missing: string[] = [];
  for (const [name, variable] of free) {
    const lacking = unlisted(name, variable.use, listed.get(name));
    const entry = lacking.length === 0 ? listed.get(name) : undefined;
    const found = entry
      ? { value: listedValue(entry) }
      : (lookUp(name, inspection, reader) ??
        (inspection && !isBuiltInGlobal(name) ? baseOf(fn, variable) : undefined) ??
        (inspection ? undefined : inListedModule(name, listed)));
    // Compilers' helpers replace themselves on their first call.
    if (variable.assigned && !(variable.assigned === name && found?.value === fn)) {
      const isLost = found || variable.assigned === name || !isBuiltInGlobal(name);
      if (isLost && !reader?.mayAssign(fn, name, inspection)) throw assigns(variable.assigned, chain);
    }
    if (inspection && /^(global(This)?|window|self)$/.test(name) && (!found || found.value === globalThis))
      checkGlobals(variable.use, chain);
    if (found) variables.push({ ...variable, name, value: found.value });
    else if (name === 'this' || name === 'arguments') missing.push(...lacking);
    else if (!inspection && !isBuiltInGlobal(name) && !variable.optional) missing.push(...lacking);
  }
  if (missing.length > 0) throw notCaptured(fn, missing, [...listed.keys()], chain, !!reader);
  return variables;
}

/** Whether every outer variable is only read, and is a built-in global or passes `test`. */
export function usesOnly({ free }: Analysis, inspection: Inspection, test: (value: unknown) => boolean): boolean {
  return [...free].every(([name, { assigned }]) => {
    const scope = inspection.scopes.find((variables) => Object.hasOwn(variables, name));
    return !assigned && (scope ? test(Reflect.get(scope, name)) : isBuiltInGlobal(name));
  });
}

/** V8 keeps no variable that only `extends` uses, but the class knows its base. */
function baseOf(fn: object, { toBase }: FreeVariable): { value: unknown } | undefined {
  return toBase && { value: toBase.reduceRight((value, key) => ({ [key]: value }), Object.getPrototypeOf(fn)) };
}

function lookUp(name: string, inspection?: Inspection, reader?: ScopeReader): { value: unknown } | undefined {
  // The second is what Vite's module runner, and so vitest, turns `import()` into.
  if (name === IMPORT || name === '__vite_ssr_dynamic_import__') {
    return { value: new Loader('import', inspection?.file()) };
  }
  if (!inspection) {
    if (name === '__name') return { value: keepName };
    return /^cov_\w{6,}$/.test(name) ? { value: counters } : undefined;
  }
  if (name === IMPORT_META) return { value: reader?.importMeta(inspection.file() ?? '') };
  const scope = inspection.scopes.find((variables) => Object.hasOwn(variables, name));
  if (!scope)
    return name in globalThis && !isBuiltInGlobal(name) ? { value: Reflect.get(globalThis, name) } : undefined;
  const value = Reflect.get(scope, name);
  const isRequire = typeof value === 'function' && 'resolve' in value && 'cache' in value && 'extensions' in value;
  return { value: isRequire ? new Loader('resolver', inspection.file()) : value };
}

/** A worker has a global object of its own, where what the driver has put on its one would read as undefined. */
function checkGlobals({ members }: Use, chain: Chain): void {
  for (const [name, { written }] of members) {
    const field = Object.getOwnPropertyDescriptor(globalThis, name);
    // Names with underscores in front belong to tools, which expect that they may be missing.
    if (written || (field?.value ?? field?.get) === undefined || isBuiltInGlobal(name) || name.startsWith('_'))
      continue;
    const reason = `it reads globalThis.${name}, which workers do not have. Put it in a constant outside the callback.`;
    throw refusal('NOT_SHIPPABLE', chain, reason);
  }
}

export function assigns(target: string, chain: Chain): Error {
  const reason =
    `it assigns to the outer ${target.includes('.') ? 'value' : 'variable'} ${target}. Workers have only copies, so ` +
    'the change would be lost. For a total, use an accumulator: const total = ctx.accumulator(0), then total.add(x). ' +
    'For state that each worker keeps, use perWorker.';
  return refusal('OUTER_ASSIGNMENT', chain, reason);
}
