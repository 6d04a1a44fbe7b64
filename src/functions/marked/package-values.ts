// A page cannot look inside a package's closures. So a package's export travels by its name, and what a package made
// is made again in the worker by the same calls. Where only the class of an instance is unknown, the instance is still
// copied, with its present fields, and those calls serve only to find the class.

import { kindOf } from '../../codec/kinds.js';
import { globalPath } from '../globals.js';
import { DRIVER_ONLY, HANDLE } from '../handle.js';
import { hiddenStateOf, isModule, isWeak, ownerOf } from '../members.js';
import type { Part, Step } from '../packed-values.js';
import { recipeOf } from '../per-worker.js';
import type { Packing } from '../scope-reader.js';
import { type PresentState, presentState, restoreState, worksAsMap } from './present-state.js';
import { type Exported, MAX_CHANGES, type Making, records, valueOfExport } from './records.js';

/** Stands for a package's export in the worker. With no key, it is the function that loads packages. */
export class Imported {
  constructor(
    readonly key: string,
    readonly path: readonly string[],
  ) {}
}

/** Stands for the call that gives a value in the worker the state that the page's has now. */
class Restoring {
  constructor(
    readonly calls: Calls,
    readonly state: PresentState,
  ) {}
}

class Calls {
  constructor(readonly making: Making) {}
}

/** A value that serves only to make another. Its other uses on the page, which may have filled it, do not matter. */
class Ingredient {
  constructor(readonly value: object) {}
}

/** What has these changes by itself, or stands for a connection. Making it again would not give the same thing. */
const LIVE = ['subscribe', 'getState', 'dispatch', 'emit', 'on', 'addEventListener', 'connect', 'close', 'then'];
const SEARCHED = 20_000;
const ADVICE =
  'Read what the callback needs into a constant outside it, or make it in each worker with perWorker(() => …).';

export class PackageValues {
  private readonly exports = new WeakMap<object, Imported>();
  private readonly indexed = new WeakSet<Exported>();
  private readonly calls = new WeakMap<Making, Calls>();
  private readonly ingredients = new WeakMap<object, Ingredient>();
  /** The recorded values that each message has met, as what they hold may be found through them. */
  private readonly met = new WeakMap<object, Set<object>>();

  /** `isForeign` tells the functions that cannot travel by their text. */
  constructor(
    private readonly entry: string | undefined,
    private readonly isForeign: (fn: object) => boolean,
  ) {}

  /** Whether a package that workers have has made it. */
  isKnown(value: object): boolean {
    return this.makingOf(value) !== undefined;
  }

  partOf(given: object, packing: Packing): Part | undefined {
    if (given instanceof Restoring) return this.restoringPart(given, packing);
    const value = given instanceof Ingredient ? given.value : given;
    if (value instanceof Calls) return this.callsPart(value.making, packing);
    if (!this.met.has(packing.message)) this.learn();
    const met = this.met.get(packing.message) ?? new Set();
    this.met.set(packing.message, met);
    const imported = value instanceof Imported ? value : this.exports.get(value);
    if (imported)
      return packing.exported({ specifier: imported.key, format: 'bundled', entry: this.entry }, imported.path);
    const making = this.makingOf(value);
    if (making) met.add(value);
    if (making && this.cannotBeCopied(value)) return this.madeAgain(value, value === given, packing);
    const type = typeof value === 'function' ? value : ownerOf(value);
    const found = type && this.isForeign(type) ? this.search(value, met) : undefined;
    if (!found) return undefined;
    const [holder, steps] = found;
    return {
      kind: 'steps',
      of: packing.refer(this.exports.get(holder) ?? this.callsFor(holder, packing)),
      steps,
      properties: [],
    };
  }

  private learn(): void {
    for (const exported of records().exports) {
      const value = this.indexed.has(exported) ? undefined : valueOfExport(exported);
      if (value === undefined) continue;
      this.index(value, exported.key, [...exported.name, ...exported.members], true);
      this.indexed.add(exported);
    }
  }

  private index(value: unknown, key: string, path: readonly string[], withMembers: boolean): void {
    if (!isObject(value) || globalPath(value)) return;
    // A package's data may have been changed here, so that is copied.
    if (!this.exports.has(value) && (typeof value === 'function' || isModule(value) || this.cannotBeCopied(value))) {
      // Built-in methods are reached too, as in `words.includes`.
      if (typeof value !== 'function' || !/\[native code\]/.test(String(value)))
        this.exports.set(value, new Imported(key, path));
    }
    const prototype = typeof value === 'function' && own(value, 'prototype');
    if (isObject(prototype) && !this.exports.has(prototype)) {
      this.exports.set(prototype, new Imported(key, [...path, 'prototype']));
      const owner = ownerOf(prototype);
      if (owner && !this.exports.has(owner))
        this.exports.set(owner, new Imported(key, [...path, 'prototype', 'constructor']));
    }
    if (!withMembers || Array.isArray(value)) return;
    for (const name of Object.keys(value)) {
      this.index(isModule(value) ? Reflect.get(value, name) : own(value, name), key, [...path, name], false);
    }
  }

  /** Only what began with a package, or with `bind`. The user's own functions are never run a second time. */
  private makingOf(value: object): Making | undefined {
    const making = records().makings.get(value);
    if (!making || !isObject(making.from) || HANDLE in value || DRIVER_ONLY in value) return undefined;
    const { from, steps } = making;
    const isBinding = typeof from === 'function' && steps[0] === 'bind';
    return isBinding || isExported(from) || this.exports.has(from) || this.makingOf(from) ? making : undefined;
  }

  /** Whether a package's closure, or other hidden state, is in it. */
  private cannotBeCopied(root: object): boolean {
    const seen = new Set([root]);
    for (const value of seen) {
      if (seen.size > SEARCHED) break;
      if (value !== root && (this.exports.has(value) || HANDLE in value || recipeOf(value))) continue;
      if (typeof value === 'function') {
        if (!globalPath(value) && (value === root || this.isForeign(value))) return true;
        continue;
      }
      const { base } = kindOf(Object.getPrototypeOf(value));
      if (isWeak(value) || (base === 'Object' && /private fields/.test(hiddenStateOf(value, undefined) ?? '')))
        return true;
      const members = membersOf(value).map(([, member]) => member);
      // For an older target, a compiler moves private fields out of the instance. A cache then has nothing to hold its entries.
      const isHollow = base === 'Object' && value === root && members.every((member) => typeof member === 'function');
      if (isHollow && worksAsMap(value) && !Object.hasOwn(value, 'size')) return true;
      for (const member of members) seen.add(member);
      if (value instanceof Map || value instanceof Set)
        for (const item of value.values()) if (isObject(item)) seen.add(item);
    }
    return false;
  }

  private madeAgain(value: object, isUsed: boolean, packing: Packing): Part {
    // Fields that were assigned to since, which no call shows.
    const isSimple = (key: string): boolean => {
      const field = Object.getOwnPropertyDescriptor(value, key);
      return field?.writable === true && !isObject(field.value) && typeof field.value !== 'symbol';
    };
    const properties = Object.keys(value)
      .filter(isSimple)
      .map((key) => ({ key: packing.refer(key), value: packing.refer(own(value, key)), enumerable: true }));
    const calls = this.callsFor(value, packing);
    const state = presentState(value, isUsed);
    if (state) packing.refer(new Restoring(calls, state));
    return { kind: 'steps', of: packing.refer(calls), steps: [], properties };
  }

  private restoringPart({ calls, state }: Restoring, packing: Packing): Part {
    const reason = `a package made it, and it has changed since in a way that workers cannot repeat. ${ADVICE}`;
    const args = [calls, state, packing.refusal(reason).message].map((each) => packing.refer(each));
    return { kind: 'steps', of: packing.refer(restoreState), steps: [args], order: records().count, properties: [] };
  }

  private asIngredient(value: unknown): unknown {
    if (!isObject(value) || this.exports.has(value) || !this.makingOf(value) || !this.cannotBeCopied(value))
      return value;
    if (!this.ingredients.has(value)) this.ingredients.set(value, new Ingredient(value));
    return this.ingredients.get(value);
  }

  private callsFor(value: object, packing: Packing): Calls {
    const making = records().makings.get(value) as Making;
    if (LIVE.some((name) => typeof Reflect.get(value, name) === 'function'))
      throw packing.refusal(`a package's store or connection cannot be copied to a worker. ${ADVICE}`);
    if (!making.changes)
      throw packing.refusal(`a package made it, and more than ${MAX_CHANGES} calls have changed it since. ${ADVICE}`);
    for (const change of making.changes) packing.refer(this.callsOf(change));
    return this.callsOf(making);
  }

  private callsOf(making: Making): Calls {
    if (!this.calls.has(making)) this.calls.set(making, new Calls(making));
    return this.calls.get(making) as Calls;
  }

  private callsPart({ from, steps, order }: Making, packing: Packing): Part {
    const ahead = isExported(from) ? [...from.name, ...from.members] : [];
    const of = packing.refer(isExported(from) ? new Imported(from.key, []) : this.asIngredient(from));
    const refs = steps.map((step) =>
      Array.isArray(step) ? step.map((arg) => packing.refer(this.asIngredient(arg))) : step,
    );
    return { kind: 'steps', of, steps: [...ahead, ...(refs as Step<number>[])], order, properties: [] };
  }

  /** The way to a package's function or prototype from something that a worker can get. The shortest is taken. */
  private search(wanted: object, met: ReadonlySet<object>): [holder: object, path: string[]] | undefined {
    const lasting = records().lasting.flatMap((each) => each.deref() ?? []);
    const exports = [...records().exports].flatMap((each) => (this.indexed.has(each) ? [each.read() as object] : []));
    const holders = [
      exports.filter((each) => this.exports.has(each)),
      [...met],
      lasting.filter((each) => this.makingOf(each)),
    ];
    for (const roots of holders) {
      const ways = new Map(roots.map((root): [object, [object, string[]]] => [root, [root, []]]));
      for (const [value, [root, path]] of ways) {
        if (ways.has(wanted) || ways.size > SEARCHED) break;
        const prototype = Object.getPrototypeOf(value);
        for (const [key, member] of [...membersOf(value), ['__proto__', prototype] as const]) {
          if (key && member && !ways.has(member) && !globalPath(member)) ways.set(member, [root, [...path, key]]);
        }
      }
      if (ways.has(wanted)) return ways.get(wanted);
    }
    return undefined;
  }
}

function isObject(value: unknown): value is object {
  return Object(value) === value;
}

function isExported(value: unknown): value is Exported {
  return records().exports.has(value as Exported);
}

function own(owner: object, key: string): unknown {
  return Object.getOwnPropertyDescriptor(owner, key)?.value;
}

/** The objects that one holds, each with its key if a worker could read it by that. No getter is run. */
function membersOf(owner: object): [key: string | undefined, value: object][] {
  if (ArrayBuffer.isView(owner)) return [];
  return Reflect.ownKeys(owner).flatMap((key): [string | undefined, object][] => {
    const { value, get } = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
    if (get) return [[undefined, get]];
    return isObject(value) ? [[typeof key === 'string' ? key : undefined, value]] : [];
  });
}
