import type { Class } from '../codec/classes.js';
import { canGenerate } from '../codec/generate.js';
import { decodeValue } from '../codec/rows.js';
import { MillraceError } from '../errors.js';
import { frameName, loadedIds } from './frames.js';
import type { AnyFunction, FunctionPart, Members, ModuleRef, PackedValues, Part, Ref } from './packed-values.js';
import { perWorkerFrom, type Recipe } from './per-worker.js';
import { FOLLOW, type ServedData } from './served-data.js';

export interface LoadEnv {
  readonly classes: readonly Class[];
  readonly served: Readonly<Record<string, unknown>> | undefined;
  resolveHandle(token: unknown): unknown;
  importModule(module: ModuleRef): Promise<unknown>;
}

/** A worker's copy of a captured array, map, set or plain object. `root` is an index into the loaded values. */
export interface LoadedContainer {
  readonly value: object;
  readonly name: string;
  readonly root: number;
}

type Factory = (...args: unknown[]) => [AnyFunction, ...((value: unknown) => void)[]];

const KEPT_FACTORIES = 1024;
const factories = new Map<string, Factory>();
const containers = new WeakMap<readonly unknown[], readonly LoadedContainer[]>();
/** What is asked for is a class that is still waiting for its base class. */
const NOT_YET = Symbol();

/** Makes shipped values again. */
export async function load(packed: PackedValues, env: LoadEnv): Promise<unknown[]> {
  const modules = await Promise.all(
    packed.modules.map((module) =>
      module.from ? undefined : module.format === 'bundled' ? bundled(module) : env.importModule(module),
    ),
  );
  if (packed.served) (env.served?.[FOLLOW] as ((data: ServedData) => void) | undefined)?.(packed.served);
  const unpacker = new Unpacker(packed, modules, env);
  unpacker.makeAgain();
  for (const ref of packed.parts.keys()) unpacker.make(ref);
  unpacker.link();
  const values = packed.roots.map((ref) => unpacker.make(ref));
  containers.set(
    values,
    packed.containers.map((container) => ({ ...container, value: unpacker.make(container.value) as object })),
  );
  return values;
}

/** The containers that the values from one `load` have captured. */
export function containersOf(values: readonly unknown[]): readonly LoadedContainer[] {
  return containers.get(values) ?? [];
}

/** Each part is first made empty and linked to others later, since they may refer to one another in circles. */
class Unpacker {
  private readonly made = new Map<Ref, unknown>();
  private readonly making = new Set<Ref>();
  private readonly data: unknown[];
  private links: (() => void)[] = [];

  constructor(
    private readonly packed: PackedValues,
    private readonly modules: readonly unknown[],
    private readonly env: LoadEnv,
  ) {
    this.data = packed.data ? (decodeValue(packed.data, env.classes) as unknown[]) : [];
  }

  make(ref: Ref): unknown {
    if (this.made.has(ref)) return this.made.get(ref);
    if (this.making.has(ref)) throw NOT_YET;
    this.making.add(ref);
    try {
      this.made.set(ref, this.build(this.packed.parts[ref]));
    } finally {
      this.making.delete(ref);
    }
    return this.made.get(ref);
  }

  /** Repeats the calls by which packages made values. Each gets whole arguments, and none may run ahead of its turn. */
  makeAgain(): void {
    const calls = [...this.packed.parts.entries()].flatMap(([ref, part]) =>
      part.kind === 'steps' && part.order !== undefined ? [{ ref, part, order: part.order }] : [],
    );
    for (const { ref } of calls) this.making.add(ref);
    for (const { ref, part } of calls.sort((a, b) => a.order - b.order)) {
      for (const each of [part.of, ...part.steps.flat()]) if (typeof each === 'number') this.make(each);
      this.link();
      this.making.delete(ref);
      this.make(ref);
    }
  }

  /** Links all that can be linked by now. */
  link(): void {
    const waiting: (() => void)[] = [];
    while (this.links.length > 0) {
      for (const link of this.links.splice(0)) {
        try {
          link();
        } catch (error) {
          if (error !== NOT_YET) throw error;
          waiting.push(link);
        }
      }
    }
    this.links = waiting;
  }

  private build(part: Part): unknown {
    const { env } = this;
    switch (part.kind) {
      case 'literal':
        return part.value;
      case 'data':
        return this.data[part.index];
      case 'symbol':
        return part.registered ? Symbol.for(part.description as string) : Symbol(part.description);
      case 'global':
        return follow(globalThis, part.path);
      case 'constructed':
        return Reflect.construct(follow(globalThis, part.path) as AnyFunction, part.args);
      case 'export':
        return this.exported(part.module, part.path);
      case 'importer':
        return (specifier: unknown) =>
          env.importModule({ specifier: `${specifier}`, format: 'import', from: part.from });
      case 'class':
        return Array.from({ length: part.generationsUp }).reduce(Object.getPrototypeOf, env.classes[part.index]);
      case 'served':
        if (env.served && Object.hasOwn(env.served, part.name)) return env.served[part.name];
        throw new MillraceError(
          'NOT_SHIPPABLE',
          `The worker does not serve ${part.name}. Give serve() the same functions.`,
        );
      case 'handle':
        return env.resolveHandle(part.token);
      case 'perWorker':
        return perWorkerFrom({
          id: part.id,
          create: this.make(part.create),
          dispose: this.make(part.dispose),
        } as Recipe);
      case 'bound':
        return Function.prototype.bind.apply(
          this.make(part.target) as AnyFunction,
          part.args.map((ref) => this.make(ref)) as [unknown],
        );
      case 'call':
        return Reflect.apply(
          this.make(part.target) as AnyFunction,
          undefined,
          part.args.map((ref) => this.make(ref)),
        );
      case 'steps': {
        let [owner, value, isNew] = [undefined, this.make(part.of), false] as [unknown, AnyFunction, boolean];
        for (const step of part.steps) {
          if (typeof step === 'string') [owner, value] = [value, Reflect.get(Object(value), step)];
          else if (step) {
            const args = step.map((ref) => this.make(ref));
            [owner, value] = [undefined, isNew ? Reflect.construct(value, args) : Reflect.apply(value, owner, args)];
          }
          isNew = !step;
        }
        return this.withMembers(value, part);
      }
      case 'entries':
        return this.collection(part.base, part.items, this.make(part.of) as object);
      case 'prototype':
        return this.withMembers((this.make(part.of) as AnyFunction).prototype, part);
      case 'fill': {
        const own = this.make(part.of) as object;
        const properties = part.properties.filter(({ key }) => !Object.hasOwn(own, this.make(key) as PropertyKey));
        return this.withMembers(own, { properties });
      }
      case 'object':
        return this.withMembers(this.collection(part.base, part.items), part);
      case 'function':
        return this.withMembers(this.evaluate(part), part);
    }
  }

  private exported(module: number, path: readonly string[]): unknown {
    const found = follow(this.modules[module], path);
    if (found !== undefined) return found;
    const message =
      `A worker's ${this.packed.modules[module].specifier} has no ${path.join('.')}. ` +
      'If a plug-in or your own code adds it, do that in the setup option of createContext too.';
    throw new MillraceError('NOT_SHIPPABLE', message);
  }

  private collection(base: string, refs: readonly Ref[], own?: object): object {
    const type = Reflect.get(globalThis, base);
    const made = own ?? new type(...(base === 'AggregateError' ? [[]] : []));
    this.links.push(() => {
      const items = refs.map((ref) => this.make(ref));
      if (base.endsWith('Set')) for (const item of items) type.prototype.add.call(made, item);
      else for (let i = 0; i < items.length; i += 2) type.prototype.set.call(made, items[i], items[i + 1]);
    });
    return made;
  }

  private withMembers(target: object, { properties, prototype }: Members): object {
    this.links.push(() => {
      for (const { key: keyRef, enumerable, value, get, set } of properties) {
        const key = this.make(keyRef) as PropertyKey;
        const content =
          value === undefined
            ? { get: this.make(get as Ref) as () => unknown, set: this.make(set as Ref) as () => void }
            : { value: this.make(value), writable: true };
        // An array's length and a function's prototype can only be assigned.
        const configurable = Object.getOwnPropertyDescriptor(target, key)?.configurable ?? true;
        Object.defineProperty(target, key, { ...content, enumerable, configurable });
      }
      if (prototype !== undefined) Object.setPrototypeOf(target, this.make(prototype) as object | null);
    });
    return target;
  }

  private evaluate({ id, frame, name, code, strict, variables }: FunctionPart): object {
    if (!canGenerate()) {
      const message =
        `This worker may not evaluate code, so it cannot run ${code.slice(1, 60).split('\n')[0]}. ` +
        'Add the function to those given to serve() and to the functions option.';
      throw new MillraceError('NOT_SHIPPABLE', message);
    }
    // A variable that is never assigned is a constant to the optimiser, so whatever can be is passed in at once.
    const isReady = ({ value, early }: FunctionPart['variables'][number]) =>
      early || this.made.has(value) || /^(literal|data|global|export|handle)$/.test(this.packed.parts[value].kind);
    const named = variables.filter((variable) => variable.name !== 'this');
    const late = named.filter((variable) => !isReady(variable));
    const args = named.map((variable) => (late.includes(variable) ? undefined : this.make(variable.value)));
    const self = variables.find((variable) => variable.name === 'this');
    const receiver = self && this.make(self.value);
    if (variables.some(({ early }) => early)) this.link();
    // Only the names that the parser found in the function's own text go into the code around it.
    const setters = late.map((variable) => `function(){${variable.name}=arguments[0]}`);
    const body = `${strict ? '"use strict";' : ''}return[\n${code},${setters}]\n//# sourceURL=${frameName(frame)}`;
    const [fn, ...set] = factory(named.map((variable) => variable.name).join(), body).apply(receiver, args);
    for (const [index, { value }] of late.entries()) this.links.push(() => set[index](this.make(value)));
    if (typeof fn.name !== 'function') Object.defineProperty(fn, 'name', { value: name });
    loadedIds.set(fn, id);
    return fn;
  }
}

/** The `import` is in a string, or whatever bundles this file would take it for one of its own. */
async function bundled({ specifier, entry }: ModuleRef): Promise<unknown> {
  const loadPackage = entry
    ? (await new Function('url', 'return import(url)')(entry)).default
    : Reflect.get(globalThis, Symbol.for('millrace.packages'));
  if (loadPackage) return specifier ? loadPackage(specifier) : loadPackage;
  const message =
    "This worker cannot load packages. Leave out the worker option, and serve scripts from the page's origin.";
  throw new MillraceError('NOT_SHIPPABLE', message);
}

/** Closures from one factory share compiled code, so a later job's callbacks can still be inlined into a warm loop. */
function factory(parameters: string, body: string): Factory {
  const key = parameters + body;
  if (!factories.has(key)) {
    if (factories.size >= KEPT_FACTORIES) factories.clear();
    factories.set(key, new Function(parameters, body) as Factory);
  }
  return factories.get(key) as Factory;
}

function follow(root: unknown, path: readonly string[]): unknown {
  return path.reduce((owner, key) => Reflect.get(Object(owner), key), root);
}
