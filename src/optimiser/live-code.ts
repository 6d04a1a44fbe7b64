// Closures that run on the calling thread, with what their variables hold as the job starts. That may change while it
// runs, so it serves the review of callbacks and never the optimiser.

import { listedFor, listedValue } from '../functions/capture-list.js';
import { isBuiltInGlobal } from '../functions/globals.js';
import { isNative, sourceOf } from '../functions/members.js';
import type { Inspection, ScopeReader } from '../functions/scope-reader.js';
import { asFunction, globalNamed, type Known, UNKNOWN } from './code.js';

export class LiveReader {
  private readonly found = new Map<object, Known>();

  /** Starting the inspector takes time, so `scopes` is called only for a variable that `capture` does not list. */
  constructor(private readonly scopes: () => ScopeReader | undefined) {}

  callback(fn: object): Known {
    if (!this.found.has(fn)) this.found.set(fn, this.function(fn));
    return this.found.get(fn) as Known;
  }

  private known(value: unknown): Known {
    if (Object(value) !== value) return { kind: 'data' };
    const object = value as object;
    if (!this.found.has(object)) {
      const reader = typeof value === 'function' ? this.scopes() : undefined;
      const isOwn = typeof value === 'function' && !isNative(value) && !isLibrary(reader, reader?.inspect(value));
      const known = isOwn ? this.function(object) : UNKNOWN;
      const holds = (name: string): Known => this.member(object, name);
      this.found.set(object, known.kind === 'function' ? known : { kind: 'unknown', holds });
    }
    return this.found.get(object) as Known;
  }

  private function(fn: object): Known {
    const variables = new Map<string, Known>();
    return asFunction(this.textOf(fn), (name) => {
      if (!variables.has(name)) variables.set(name, this.variable(fn, name));
      return variables.get(name) as Known;
    });
  }

  /** Without the bundler plugin's marks, if it has any. */
  private textOf(fn: object): string {
    const text = sourceOf(fn);
    return (text.includes('$millrace') && this.scopes()?.inspect(fn)?.source) || text;
  }

  private variable(fn: object, name: string): Known {
    const listed = this.textOf(fn) === sourceOf(fn) && listedFor(fn).get(name);
    if (listed) return this.known(listedValue(listed));
    if (isBuiltInGlobal(name) || name === 'undefined') return globalNamed(name);
    const scope = this.scopes()
      ?.inspect(fn)
      ?.scopes.find((variables) => Object.hasOwn(variables, name));
    return scope ? this.known(Reflect.get(scope, name)) : { kind: 'unknown', isHidden: true };
  }

  /** It runs no getter and no trap. */
  private member(owner: object, name: string): Known {
    for (let level = owner; level && !this.scopes()?.isProxy(level); level = Object.getPrototypeOf(level)) {
      const field = Object.getOwnPropertyDescriptor(level, name);
      if (field) return 'value' in field ? this.known(field.value) : { kind: 'unknown', isHidden: true };
    }
    return UNKNOWN;
  }
}

function isLibrary(reader: ScopeReader | undefined, inspection: Inspection | undefined): boolean {
  return !!reader && (reader.isPackaged(inspection) || inspection?.file()?.startsWith('node:') === true);
}
