import Module, { createRequire, isBuiltin } from 'node:module';
import { types } from 'node:util';
import { isWeak, ownerOf } from '../../functions/members.js';
import { packageOf } from '../../functions/package-name.js';
import type { ModuleRef } from '../../functions/packed-values.js';
import type { Export, Store } from '../../functions/scope-reader.js';
import type { Compilable } from './modules.js';

const PACKAGE = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^.\\/][^\\/]*[\\/]/;

/** Knows, by identity, what the loaded packages and `node:` modules export. It loads nothing new. */
export class PackageExports {
  private readonly require = createRequire(process.execPath);
  private readonly exports = new WeakMap<object, Export>();
  private readonly indexed = new Set<string>();
  /** What each module exports, by the name of its package. Those of `node:` modules are under undefined. */
  private readonly roots = new Map<string | undefined, object[]>();
  private readonly stores: Store[] = [];
  private readonly functions = new Map<string | undefined, object[]>();
  private builtInsSeen = 0;

  find(value: object): Export | undefined {
    return this.exports.get(value);
  }

  modulesOf(name: string | undefined): readonly object[] {
    return this.roots.get(name) ?? [];
  }

  /** The first few functions that a package's file exports. */
  functionsOf(file: string | undefined): readonly object[] {
    return this.functions.get(file) ?? [];
  }

  storesOf(name: string): Store[] {
    return this.stores.filter(({ module }) => packageOf(module.specifier) === name);
  }

  /** Modules are taken in the order that they were loaded, so a package's entry point is preferred to its insides. */
  addCommonJs(): void {
    const loaded = (process as { moduleLoadList?: string[] }).moduleLoadList ?? [];
    for (const entry of loaded.slice(this.builtInsSeen)) {
      const specifier = entry.replace('NativeModule ', 'node:');
      if (!isBuiltin(specifier) || specifier.startsWith('node:_')) continue;
      this.add({ specifier, format: 'require' }, () => this.require(specifier));
    }
    this.builtInsSeen = loaded.length;
    this.add({ specifier: 'node:process', format: 'require' }, () => process);
    for (const file in this.require.cache) {
      if (this.indexed.has(file)) continue;
      const module = this.require.cache[file];
      if (!packageOf(file)) this.indexed.add(file);
      else if (module?.loaded) this.add({ specifier: file, format: 'require' }, () => module.exports);
    }
  }

  /** Node lists no loaded ES modules, so the caller does. True if the package that `file` is in had new ones. */
  addEsModules(file: string, loaded: Iterable<string>): boolean {
    const directory = PACKAGE.exec(file)?.[0];
    if (!directory || this.indexed.has(file)) return false;
    for (const specifier of loaded) {
      if (specifier.startsWith(directory)) this.add({ specifier, format: 'import' }, () => namespaceOf(specifier));
    }
    this.indexed.add(file);
    return true;
  }

  /** Settings are known by being on the global object too, where zod puts its messages as it makes its first schema. */
  private noteStores(object: object, module: ModuleRef, path: readonly string[]): void {
    if (
      types.isProxy(object) ||
      types.isModuleNamespaceObject(object) ||
      ArrayBuffer.isView(object) ||
      Array.isArray(object)
    )
      return;
    const own = (owner: object, key: string): unknown => Object.getOwnPropertyDescriptor(owner, key)?.value;
    if (Object.getPrototypeOf(object) === Object.prototype) {
      if (Object.keys(globalThis).some((key) => own(globalThis, key) === object))
        this.stores.push({ value: object, module, path });
      return;
    }
    for (const key of Object.keys(object)) {
      const value = own(object, key) as object;
      if (Object(value) === value && isWeak(value)) this.stores.push({ value, module, path: [...path, key] });
    }
  }

  private add(module: ModuleRef, read: () => unknown): void {
    if (this.indexed.has(module.specifier)) return;
    this.indexed.add(module.specifier);
    const note = (value: unknown, path: readonly string[]): void => {
      if (Object(value) === value && !this.exports.has(value as object))
        this.exports.set(value as object, { module, path });
    };
    const name = packageOf(module.specifier);
    const found: [unknown, string[]][] = [];
    try {
      const exports = read() as object;
      // One of lodash's modules exports the global object, whose members are not lodash's.
      if (Object(exports) !== exports || exports === globalThis) return;
      if (!this.roots.get(name)?.push(exports)) this.roots.set(name, [exports]);
      found.push([exports, []]);
      // A getter may load code or warn of a deprecation, unless it is a compiler's way to export.
      const compiled = types.isModuleNamespaceObject(exports) || Object.hasOwn(exports, '__esModule');
      for (const key of Object.keys(exports)) {
        found.push([
          compiled ? Reflect.get(exports, key) : Object.getOwnPropertyDescriptor(exports, key)?.value,
          [key],
        ]);
      }
    } catch {
      // A module with top-level await cannot be read at once. Its functions travel by source instead.
    }
    for (const [value, path] of found) {
      if (name && path.length > 0 && typeof value === 'object' && value && !this.exports.has(value))
        this.noteStores(value, module, path);
      note(value, path);
    }
    if (name)
      this.functions.set(
        module.specifier,
        found.flatMap(([value]) => (typeof value === 'function' ? [value] : [])).slice(0, 3),
      );
    // An instance must get the worker's own class, even one that only a factory such as dayjs leads to.
    for (const [value, path] of name ? found : []) {
      const prototype = typeof value === 'function' && Object.getOwnPropertyDescriptor(value, 'prototype')?.value;
      if (Object(prototype) !== prototype) continue;
      const owner = ownerOf(prototype);
      note(owner ?? prototype, [...path, 'prototype', ...(owner ? ['constructor'] : [])]);
    }
  }
}

/** What `require` does for an ES module, past the hooks with which tsx and the like would load a second copy. */
function namespaceOf(file: string): unknown {
  const module = new Module(file) as unknown as Compilable;
  module._compile('', file, 'module');
  return module.exports;
}
