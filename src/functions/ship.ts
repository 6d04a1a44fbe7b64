import type { Class } from '../codec/classes.js';
import { kindOf } from '../codec/kinds.js';
import { encodeValue } from '../codec/rows.js';
import { capturedBy } from './capture.js';
import { type Chain, extend, memberStep, refusal } from './chain.js';
import { hasNumericDate, isPlainDate, maySetDates } from './constant-dates.js';
import { frameOf, shippedId } from './frames.js';
import { type FunctionFacts, factsOf } from './function-facts.js';
import { constructionOf, globalPath } from './globals.js';
import { DRIVER_ONLY, HANDLE } from './handle.js';
import { addedKeys, canNarrow, hiddenStateOf, isModule, isWeak, ownerOf, sourceOf } from './members.js';
import { packageOf } from './package-name.js';
import type { Container, Members, ModuleRef, PackedValues, Part, Property, Ref } from './packed-values.js';
import { recipeOf } from './per-worker.js';
import { PlainData } from './plain-data.js';
import type { BundleCode, Copied, Reach, ScopeReader } from './scope-reader.js';
import { servedData } from './served-data.js';
import type { Use } from './use.js';
import { Loader, usesOnly, variablesOf } from './variables.js';

export interface ShipEnv {
  readonly scopes: ScopeReader | undefined;
  readonly classes: readonly Class[];
  readonly served: Readonly<Record<string, unknown>> | undefined;
  /** Lets constant dates travel as numbers. */
  readonly optimize?: boolean;
  /** The context's `setup`, which has been shipped already. */
  readonly setup?: object;
}

export interface Shipped {
  readonly packed: PackedValues;
  /** The broadcasts and accumulators that the values use. */
  readonly handles: readonly object[];
}

const MAX_HELPER_DEPTH = 2;
const REMEDY = 'Make it inside the callback, or once for each worker with perWorker(() => …).';
/** A package has come to light, and what was walked so far may be among its exports. */
const AGAIN = Symbol();
const CLASSES: ModuleRef = { specifier: '', format: 'classes' };
/** Packages' functions that hold no state to read again. A schema can reach thousands, and inspecting each is slow. */
const settled = new WeakMap<object, FunctionFacts>();

/** What each message runs in a worker, until the driver has looked at it for what workers miss. */
export const bundleCode = new WeakMap<PackedValues, BundleCode>();
/** By the first value of a message, which is where a context has its `setup`. */
export const reaches = new WeakMap<object, Reach>();

/** Reads values, and all that their functions refer to, into a message. `label` names a value in errors. */
export function ship(values: readonly { value: unknown; label(): string }[], env: ShipEnv): Shipped {
  for (;;) {
    try {
      return new Packer(env).pack(values);
    } catch (error) {
      if (error !== AGAIN) throw error;
    }
  }
}

/** An object is one part however it is reached: its named members for as long as that is all that is used of it. */
interface Slot {
  readonly ref: Ref;
  whole: boolean;
  members?: Map<string, Property>;
  /** Set if it is a date that is used as a number, or has one among its members. */
  numeric?: boolean;
}

class Packer {
  private readonly parts: Part[] = [];
  private readonly slots = new Map<unknown, Slot>();
  private readonly pending: (() => void)[] = [];
  /** Each adds to a WeakMap or WeakSet the entries whose keys have turned out to travel. */
  private readonly weak: (() => void)[] = [];
  private readonly data: unknown[] = [];
  private readonly modules: ModuleRef[] = [];
  private readonly containers = new Map<Ref, Container>();
  private readonly handles: object[] = [];
  private readonly stores = new Set<object>();
  /** The object that each chain ends at, if it travels by its members. */
  private readonly holders = new Map<Chain, object>();
  private readonly copied: Copied[] = [];
  private readonly facts = new Map<object, FunctionFacts>();
  private readonly plain: PlainData;
  private readonly reader: ScopeReader | undefined;
  private readonly bundle = Symbol();
  private learned = false;

  constructor(private readonly env: ShipEnv) {
    this.reader = env.scopes;
    this.plain = new PlainData(env.classes, (value) => this.reader?.isProxy(value) ?? false);
  }

  pack(values: readonly { value: unknown; label(): string }[]): Shipped {
    const roots = values.map(({ value, label }, root) =>
      this.refer(value, { from: undefined, step: () => this.reader?.relabel?.(label(), value) ?? label(), root }),
    );
    // Breadth first: no chain is too long for the stack, and an error names the shortest.
    while (this.pending.length > 0) {
      for (const step of this.pending) step();
      this.pending.length = 0;
      if (this.modules.length > 0) this.addStores();
      for (const gather of this.weak) gather();
    }
    const keepsDates = this.parts.some((part) => part.kind === 'function' && maySetDates(part.code));
    for (const [value, { ref, members, numeric, whole }] of this.slots) {
      if (numeric && !whole && isPlainDate(value)) {
        this.parts[ref] = keepsDates ? this.asData(value) : { kind: 'literal', value: value.getTime() };
      }
      if (!members) continue;
      const properties = [...members.values()];
      const view: Part = { kind: 'object', base: 'Object', items: [], properties };
      this.parts[ref] = this.plain.passed(value as object) && (keepsDates || !numeric) ? this.asData(value) : view;
    }
    const data = this.data.length > 0 ? encodeValue(this.data, this.env.classes) : undefined;
    const { parts, modules, handles, copied } = this;
    this.reader?.share(copied, parts);
    const zone = this.reader?.timeZone();
    if (zone) modules.push(zone);
    const containers = [...this.containers.values()].filter(({ value }) => this.isUsersCopy(parts[value]));
    const served =
      this.env.served && parts.some(({ kind }) => kind === 'served') ? servedData(this.env.served) : undefined;
    const packed = { roots, parts, data, modules, containers, ...(served?.length && { served }) };
    bundleCode.set(packed, { copied, modules });
    const first = values[0]?.value;
    if (typeof first === 'function') reaches.set(first, { sources: copied.map(({ fn }) => sourceOf(fn)), modules });
    return { packed, handles };
  }

  private refer(value: unknown, chain: Chain, use?: Use, packaged = false): Ref {
    if (Object(value) !== value && typeof value !== 'symbol') return this.parts.push({ kind: 'literal', value }) - 1;
    const slot = this.slots.get(value) ?? { ref: this.parts.push({ kind: 'literal', value: 0 }) - 1, whole: false };
    this.slots.set(value, slot);
    this.pending.push(() => {
      if (slot.whole) return;
      slot.numeric ||= this.env.optimize && use && hasNumericDate(value, use);
      if (isPlainDate(value) && this.env.optimize && use?.numeric && use.members.size === 0) return;
      const part = this.byName(value as object, chain);
      if (!part && use && typeof value === 'object' && canNarrow(value as object, use, this.reader)) {
        this.narrow(slot, value as object, use, chain, packaged);
        return;
      }
      slot.whole = true;
      slot.members = undefined;
      this.parts[slot.ref] = part ?? this.byContent(value as object, chain);
    });
    return slot.ref;
  }

  private narrow(slot: Slot, owner: object, use: Use, chain: Chain, packaged: boolean): void {
    slot.members ??= new Map();
    for (const [key, member] of use.members) {
      const value = this.variable(Reflect.get(owner, key), extend(chain, memberStep(key)), member, key, packaged);
      slot.members.set(key, { key: this.refer(key, chain), value, enumerable: true });
    }
  }

  /** What a package's function keeps in its own containers is not meant for the driver, so those are not watched. */
  private variable(value: unknown, chain: Chain, use: Use, name: string, packaged: boolean): Ref {
    const ref = this.refer(value, chain, use, packaged);
    if (packaged || typeof value !== 'object' || value === null || this.containers.has(ref)) return ref;
    const { base, exact } = kindOf(Object.getPrototypeOf(value));
    const fillable =
      (base === 'Object' || (exact && /^(Array|Map|Set)$/.test(base))) && !(HANDLE in value) && !recipeOf(value);
    if (fillable) this.containers.set(ref, { value: ref, name, root: chain.root });
    return ref;
  }

  /** A worker's own objects are no copies, and the fields of a package's instance are its own business. */
  private isUsersCopy(part: Part): boolean {
    const prototype = part.kind === 'object' ? this.parts[part.prototype as Ref] : undefined;
    const type = prototype?.kind === 'prototype' ? this.parts[prototype.of] : part;
    return type.kind === 'function' ? !type.packaged : !/^(export|global|call|steps)$/.test(type.kind);
  }

  /** For what a worker already has, or makes for itself. */
  private byName(value: object, chain: Chain): Part | undefined {
    const name = this.env.served && Object.keys(this.env.served).find((key) => this.env.served?.[key] === value);
    if (name !== undefined) return { kind: 'served', name };
    if (typeof value === 'symbol') {
      const path = globalPath(value);
      const registered = Symbol.keyFor(value) !== undefined;
      return path
        ? { kind: 'global', path }
        : { kind: 'symbol', description: (value as symbol).description, registered };
    }
    if (typeof value === 'function') return this.registeredClass(value) ?? this.byReader(value, chain);
    if (value instanceof Loader) {
      if (value.format === 'import') return { kind: 'importer', from: value.file };
      return this.exported({ specifier: value.file ?? '', format: 'resolver' }, []);
    }
    if (HANDLE in value) {
      this.handles.push(value);
      return { kind: 'handle', token: value[HANDLE] };
    }
    const recipe = recipeOf(value);
    if (recipe) {
      const [create, dispose] = (['create', 'dispose'] as const).map((key) =>
        this.refer(recipe[key], extend(chain, `its ${key} function`)),
      );
      return { kind: 'perWorker', id: recipe.id, create, dispose };
    }
    const isObject = kindOf(Object.getPrototypeOf(value)).base === 'Object';
    return this.byReader(value, chain) ?? (isObject ? this.builtInOrExport(value) : undefined);
  }

  private byReader(value: object, chain: Chain): Part | undefined {
    return this.reader?.partOf?.(value, {
      message: this,
      refer: (other) => this.refer(other, chain),
      exported: (module, path) => this.exported(module, path),
      refusal: (reason, code) => refusal(code ?? 'NOT_SHIPPABLE', chain, reason),
    });
  }

  /** Base classes count too, or `instanceof` would meet a second copy of them. */
  private registeredClass(fn: object): Part | undefined {
    for (const [index, type] of this.env.classes.entries()) {
      for (let level: object = type, generationsUp = 0; level; level = Object.getPrototypeOf(level), generationsUp++) {
        if (level === fn) return { kind: 'class', index, generationsUp };
      }
    }
    return undefined;
  }

  private builtInOrExport(value: object): Part | undefined {
    const path = globalPath(value);
    if (path) return { kind: 'global', path };
    if (!this.learned) this.reader?.learn();
    this.learned = true;
    const found = this.reader?.exportOf(value);
    // A package's settings may have been changed here, and a worker's own would not show that.
    if (!found || (found.path.length > 0 && this.plain.test(value))) return undefined;
    return this.exported(found.module, found.path);
  }

  /** What a package noted elsewhere as it made an object must go with the copy, since the worker's own never made one. */
  private addStores(): void {
    const chain = this.copied[0]?.chain;
    for (const { value, module, path } of (chain && this.reader?.storesOf(this.modules)) ?? []) {
      if (this.stores.has(value)) continue;
      this.stores.add(value);
      const of = this.parts.push(this.exported(module, path)) - 1;
      if (isWeak(value)) this.parts.push({ kind: 'entries', of, ...this.weakEntries(value, chain) });
      else this.parts.push({ kind: 'fill', of, ...this.members(value, Object.keys(value), chain, false) });
    }
  }

  private exported(module: ModuleRef, path: readonly string[]): Part {
    const index = this.modules.findIndex(
      (each) => !each.from && each.specifier === module.specifier && each.format === module.format,
    );
    return { kind: 'export', module: index < 0 ? this.modules.push(module) - 1 : index, path };
  }

  private asData(value: unknown): Part {
    return { kind: 'data', index: this.data.push(value) - 1 };
  }

  private byContent(value: object, chain: Chain): Part {
    if (typeof value === 'function') return this.functionPart(value, chain);
    const owner = ownerOf(value);
    if (owner) return this.prototypePart(value, owner, chain);
    if (this.plain.test(value)) return this.asData(value);
    if (DRIVER_ONLY in value) throw refusal('NOT_SHIPPABLE', chain, `${value[DRIVER_ONLY]}.`);
    if (isWeak(value)) return { kind: 'object', properties: [], ...this.weakEntries(value, chain) };
    const construction = constructionOf(value);
    if (construction) return { kind: 'constructed', ...construction };
    const hidden = hiddenStateOf(value, this.reader);
    if (hidden) throw refusal('NOT_SHIPPABLE', chain, `${hidden} cannot be copied to a worker. ${REMEDY}`);
    const { base } = kindOf(Object.getPrototypeOf(value));
    this.holders.set(chain, value);
    const contents = base === 'Map' || base === 'Set' ? [...(value as Set<unknown>)] : [];
    const items = (base === 'Map' ? contents.flat() : contents).map((item) => this.refer(item, extend(chain, '[…]')));
    return { kind: 'object', base, items, ...this.members(value, Reflect.ownKeys(value), chain, true) };
  }

  /** No other key could be looked up in a worker. Compilers make these of private fields, for older targets. */
  private weakEntries(weak: WeakMap<object, unknown> | WeakSet<object>, chain: Chain): { base: string; items: Ref[] } {
    const items: Ref[] = [];
    const taken = new Set<unknown>();
    this.weak.push(() => {
      for (const keys of [this.slots.keys() as Iterable<object>, this.plain.all()]) {
        for (const key of keys) {
          if (!weak.has(key) || taken.has(key)) continue;
          taken.add(key);
          const entry = weak instanceof WeakMap ? [key, weak.get(key)] : [key];
          items.push(...entry.map((item) => this.refer(item, extend(chain, '[…]'))));
        }
      }
    });
    return { base: weak.constructor.name, items };
  }

  private members(owner: object, keys: readonly (string | symbol)[], chain: Chain, withPrototype: boolean): Members {
    const snapshot = isModule(owner);
    const properties = keys.map((key): Property => {
      const field = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
      const refer = (value: unknown) => this.refer(value, extend(chain, memberStep(key)));
      const common = { key: this.refer(key, chain), enumerable: field.enumerable === true };
      // V8 keeps an error's stack behind a native getter.
      if ('value' in field || snapshot || key === 'stack') return { ...common, value: refer(Reflect.get(owner, key)) };
      return { ...common, get: refer(field.get), set: refer(field.set) };
    });
    return { properties, prototype: withPrototype ? this.refer(Object.getPrototypeOf(owner), chain) : undefined };
  }

  private prototypePart(prototype: object, owner: object, chain: Chain): Part {
    const of = this.refer(owner, extend(chain, `class ${Reflect.get(owner, 'name')}`));
    const ref = (this.slots.get(prototype) as Slot).ref;
    // Once it is known how the class travels: a worker's own class has its prototype already.
    this.pending.push(() => {
      const { kind } = this.parts[of];
      if (kind !== 'function' && kind !== 'export' && kind !== 'call') return;
      const fills = kind !== 'function';
      const keys = addedKeys(prototype, owner).filter((key) => !fills || this.isLate(prototype, key, owner));
      const inherits = !fills && !sourceOf(owner).startsWith('class');
      const members = this.members(prototype, keys, chain, inherits);
      if (!fills) this.parts[ref] = { kind: 'prototype', of, ...members };
      else if (keys.length > 0) this.parts.push({ kind: 'fill', of: ref, ...members });
    });
    return { kind: 'prototype', of, properties: [] };
  }

  /** A package may define members only as the first instance is made, which a worker that gets copies never does. */
  private isLate(prototype: object, key: string | symbol, owner: object): boolean {
    const { enumerable, get, value = get } = Object.getOwnPropertyDescriptor(prototype, key) as PropertyDescriptor;
    if (enumerable || typeof value !== 'function') return false;
    const { inspection } = this.factsOf(owner);
    if (!this.reader?.isPackaged(inspection)) return false;
    settled.set(owner, this.factsOf(owner)).set(value, this.factsOf(value));
    return this.factsOf(value).inspection?.script !== inspection?.script;
  }

  private factsOf(fn: object): FunctionFacts {
    if (!this.facts.has(fn)) this.facts.set(fn, settled.get(fn) ?? factsOf(fn, this.reader));
    return this.facts.get(fn) as FunctionFacts;
  }

  /** Whether a function needs only data, and helpers that do. */
  private isPortable(fn: object, depth: number): boolean {
    const { isBare, needsNothing, analysis, inspection } = this.factsOf(fn);
    const isInert = (value: unknown): boolean =>
      typeof value === 'function'
        ? depth > 0 && this.isPortable(value, depth - 1)
        : HANDLE in Object(value) || this.plain.test(value);
    return isBare && (needsNothing || (!!analysis && !!inspection && usesOnly(analysis, inspection, isInert)));
  }

  /** V8 hides an arrow function's `this`, and nobody can add `capture` to a package. It is the instance that made and holds it. */
  private thisOf(arrow: object, chain: Chain): object {
    for (let link = chain.from; link; link = link.from) {
      const holder = this.holders.get(link);
      for (let level = holder; level; level = Object.getPrototypeOf(level)) {
        const type = ownerOf(level);
        if (type && sourceOf(type).includes(sourceOf(arrow))) return holder as object;
      }
    }
    throw refusal('NOT_SHIPPABLE', chain, `a package's function uses a this that cannot be read. ${REMEDY}`);
  }

  /** Whether it is from a package that `setup` uses, and so may configure. A copy would not show that. */
  private isSetUp(fn: object): boolean {
    const setup = this.env.setup && reaches.get(this.env.setup);
    const name = setup && packageOf(this.reader?.exportOf(fn)?.module.specifier);
    return !!name && setup.modules.some(({ specifier }) => packageOf(specifier) === name);
  }

  private functionPart(fn: object, chain: Chain): Part {
    const facts = this.factsOf(fn);
    const { own, isConstructor, hasMethods, analysis, inspection } = facts;
    const keys = [...facts.keys];
    // Finding a function's file is slow, and one that needs only data is as good a copy wherever it came from.
    const portable = this.isPortable(fn, MAX_HELPER_DEPTH) && !this.isSetUp(fn);
    const known = portable ? undefined : this.builtInOrExport(fn);
    if (known?.kind === 'export' && !this.isSetUp(fn)) settled.set(fn, facts);
    if (known) return known;
    const file = portable ? undefined : inspection?.file();
    if (file && this.reader?.learn(file)) throw AGAIN;
    // The worker's own code tells a package's instances by its own classes, whether or not they are exported.
    const inner = file && hasMethods && ownerOf(own) === fn ? this.reader?.exportBeside(fn, inspection) : undefined;
    if (inner) {
      const [target, beside] = [this.exported(CLASSES, []), this.exported(inner[0].module, inner[0].path)].map(
        (part) => this.parts.push(part) - 1,
      );
      return { kind: 'call', target, args: [beside, this.refer(inner[1], chain)] };
    }
    if (inspection?.bound) {
      const [target, ...args] = inspection.bound.map((value, i) =>
        this.refer(value, extend(chain, BOUND[i] ?? BOUND[2])),
      );
      return { kind: 'bound', target, args };
    }
    if (!analysis || file?.startsWith('node:')) {
      const [target, ...args] = this.reader?.madeBy(fn, inspection)?.map((value) => this.refer(value, chain)) ?? [];
      if (target !== undefined) return { kind: 'call', target, args };
      const reason =
        'a native, bound or unparsable function cannot be copied to a worker. Call it from an arrow function.';
      throw refusal('NOT_SHIPPABLE', chain, `${reason} If it was made by a call: ${REMEDY}`);
    }
    if (analysis.stranded) {
      const reason = `it uses ${analysis.stranded}, which means nothing outside its class. Put the value in a constant first.`;
      throw refusal('NOT_SHIPPABLE', chain, reason);
    }
    this.copied.push({ fn, ref: (this.slots.get(fn) as Slot).ref, chain, analysis, inspection });
    const fills = [...analysis.free.values()].some(({ use }) => use.members.has('push') || use.members.has('add'));
    const packaged = (!portable || (fills && !!chain.from)) && !!this.reader?.isPackaged(inspection);
    const values = variablesOf(
      fn,
      analysis,
      inspection,
      this.reader,
      chain,
      packaged && analysis.free.has('this') && !capturedBy(fn) ? this.thisOf(fn, chain) : undefined,
    );
    const variables = values.map(({ name, value, use, early }) => ({
      name,
      value: this.variable(value, extend(chain, name), use, name, packaged),
      early: early === true,
    }));
    if (packaged && facts.isBare && values.every(({ value, assigned }) => !assigned && isCode(value)))
      settled.set(fn, facts);
    if (file) this.modules.push(...analysis.imports.map((module) => ({ ...module, from: file })));
    if (isConstructor && ownerOf(own) !== fn) keys.push('prototype');
    else if (isConstructor && (hasMethods || Object.getPrototypeOf(own) !== Object.prototype)) this.refer(own, chain);
    const { strict, isClass } = analysis;
    const code = this.env.optimize && !variables.some(({ name }) => name === 'Date') ? analysis.folded : analysis.code;
    const inherits = !isClass && Object.getPrototypeOf(fn) !== Function.prototype && isConstructor;
    const name = Object.getOwnPropertyDescriptor(fn, 'name')?.value;
    const frame = frameOf(fn, code, this.bundle, this.reader);
    const about = { id: shippedId(fn), frame, name: typeof name === 'string' ? name : '', code, strict, packaged };
    return { kind: 'function', ...about, variables, ...this.members(fn, keys, chain, inherits) };
  }
}

function isCode(value: unknown): boolean {
  return typeof value === 'function' || (Object(value) === value && isModule(value as object));
}

const BOUND = ['the function that it binds', 'its bound this', 'a bound argument'];
