import Module, { createRequire, isBuiltin } from 'node:module';
import { types } from 'node:util';
import type { ModuleRef } from '../../functions/packed-values.js';
import type { Export } from '../../functions/scope-reader.js';
import type { Compilable } from './modules.js';

const PACKAGE = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^.\\/][^\\/]*[\\/]/;

/** Knows, by identity, what the loaded packages and `node:` modules export. It loads nothing new. */
export class PackageExports {
  private readonly require = createRequire(process.execPath);
  private readonly exports = new WeakMap<object, Export>();
  private readonly indexed = new Set<string>();
  private builtInsSeen = 0;

  find(value: object): Export | undefined {
    return this.exports.get(value);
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
      if (!PACKAGE.test(file)) this.indexed.add(file);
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

  private add(module: ModuleRef, read: () => unknown): void {
    if (this.indexed.has(module.specifier)) return;
    this.indexed.add(module.specifier);
    const note = (value: unknown, path: readonly string[]): void => {
      if (Object(value) === value && !this.exports.has(value as object))
        this.exports.set(value as object, { module, path });
    };
    try {
      const exports = read() as object;
      note(exports, []);
      // A getter may load code or warn of a deprecation, unless it is a compiler's way to export.
      const compiled = types.isModuleNamespaceObject(exports) || Object.hasOwn(exports, '__esModule');
      for (const key of Object.keys(exports)) {
        note(compiled ? Reflect.get(exports, key) : Object.getOwnPropertyDescriptor(exports, key)?.value, [key]);
      }
    } catch {
      // A module with top-level await cannot be read at once. Its functions travel by source instead.
    }
  }
}

/** What `require` does for an ES module, past the hooks with which tsx and the like would load a second copy. */
function namespaceOf(file: string): unknown {
  const module = new Module(file) as unknown as Compilable;
  module._compile('', file, 'module');
  return module.exports;
}
