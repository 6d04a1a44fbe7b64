import { EventEmitter } from 'node:events';
import type { Debugger } from 'node:inspector';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import type { Class } from '../../codec/classes.js';
import { isLazy } from '../../functions/lazy-variables.js';
import { sourceOf } from '../../functions/members.js';
import { packageOf } from '../../functions/package-name.js';
import type { ModuleRef } from '../../functions/packed-values.js';
import type {
  BundleCode,
  Export,
  Inspection,
  Notice,
  Position,
  Reach,
  ScopeReader,
  Store,
} from '../../functions/scope-reader.js';
import { shareVariables } from '../../functions/shared-variables.js';
import { classIn, signatureOf } from './inner-classes.js';
import { canInspect, InspectorSession } from './inspector-session.js';
import { makerOf } from './made-functions.js';
import { MissedConfiguration } from './missed-configuration.js';
import { packageCounters } from './package-counters.js';
import { PackageExports } from './package-exports.js';
import { replacedGlobals } from './replaced-globals.js';
import { pathOf, positionIn } from './script-positions.js';
import { changedTimeZone } from './time-zone.js';

/** Reads closures through the inspector, and knows the packages that they come from. */
export function createScopeReader(): ScopeReader | undefined {
  return canInspect() ? new InspectorReader() : undefined;
}

class InspectorReader implements ScopeReader {
  readonly share = shareVariables;
  readonly timeZone = changedTimeZone;
  private readonly session = new InspectorSession();
  private readonly packages = new PackageExports();
  private readonly configuration = new MissedConfiguration(this.session, this.packages);
  private readonly files = new Map<string, string | undefined>();
  private readonly esModules = new Set<string>();

  inspect(fn: object): Inspection | undefined {
    return this.session.withInternals(fn, (internals) => {
      const read = (name: string) => this.session.unwrap(internals.get(name));
      const isBound = internals.has('[[TargetFunction]]');
      const scopes = this.session.scopesIn(internals);
      if (!isBound && !scopes) return undefined;
      const at = internals.get('[[FunctionLocation]]')?.value as Debugger.Location | undefined;
      return {
        scopes: scopes ?? [],
        bound: isBound
          ? [read('[[TargetFunction]]'), read('[[BoundThis]]'), ...(read('[[BoundArgs]]') as [])]
          : undefined,
        script: at?.scriptId,
        place: `${at?.lineNumber}:${at?.columnNumber}`,
        file: () => at && this.fileOf(at.scriptId),
      };
    });
  }

  locate(fn: object, line: number, column: number): Position | undefined {
    const at = this.session.withInternals(
      fn,
      (all) => all.get('[[FunctionLocation]]')?.value as Debugger.Location | undefined,
    );
    const script = at && this.session.scripts().find(({ scriptId }) => scriptId === at.scriptId);
    if (!at || !script || !pathOf(script.url)) return undefined;
    // V8 places a function at its parameters, and a class or an arrow function at its start.
    const source = Function.prototype.toString.call(fn);
    const ahead = /^(class\b|(async\s*)?([\w$]+\s*=>|\())/.test(source) ? 0 : source.indexOf('(');
    const bracket = /^(class|function|async\s+function)\b/.test(source) || ahead === 0 ? 0 : 1;
    const row = at.lineNumber + line - 1;
    const offset = line === 1 ? Math.max(0, (at.columnNumber ?? 0) - ahead + column - 1 - bracket) : column - 1;
    return positionIn(script, row, offset);
  }

  learn(file?: string): boolean {
    if (file !== undefined) return this.packages.addEsModules(file, this.esModules);
    this.packages.addCommonJs();
    return false;
  }

  exportOf(value: object): ReturnType<ScopeReader['exportOf']> {
    return this.packages.find(value);
  }

  isPackaged(inspection: Inspection | undefined): boolean {
    return packageOf(inspection?.file()) !== undefined;
  }

  exportBeside(type: object, inspection: Inspection | undefined): [Export, string] | undefined {
    const signature = signatureOf(type as Class);
    for (const fn of this.packages.functionsOf(inspection?.file())) {
      const [beside, around] = [this.exportOf(fn), this.inspect(fn)];
      if (!beside || !around || around.script !== inspection?.script) continue;
      if (classIn(around.scopes, signature) === type) return [beside, signature];
    }
    return undefined;
  }

  storesOf(modules: readonly ModuleRef[]): Store[] {
    const names = new Set(modules.flatMap(({ specifier }) => packageOf(specifier) ?? []));
    return [...names].flatMap((name) => this.packages.storesOf(name));
  }

  madeBy(fn: object, inspection: Inspection | undefined): unknown[] | undefined {
    return makerOf(fn, inspection, this.session, this.packages.modulesOf(undefined));
  }

  mayAssign(fn: object, name: string, inspection: Inspection | undefined): boolean {
    if (this.isPackaged(inspection)) return true;
    return !!inspection?.scopes.some((scope) => Object.hasOwn(scope, name)) && isLazy(sourceOf(fn), name);
  }

  missed(bundle: BundleCode, setup: Reach | undefined): Notice[] {
    return [
      ...replacedGlobals(bundle, setup, this),
      ...packageCounters(bundle, this),
      ...this.configuration.missedBy(bundle, setup, this.files.size),
    ];
  }

  importMeta(filename: string): object {
    return { url: pathToFileURL(filename).href, filename, dirname: dirname(filename) };
  }

  isProxy(value: object): boolean {
    return types.isProxy(value);
  }

  isLive(value: object): boolean {
    return value instanceof EventEmitter || ('ref' in value && 'hasRef' in value);
  }

  private fileOf(scriptId: string): string | undefined {
    if (!this.files.has(scriptId)) {
      this.files.set(scriptId, undefined);
      for (const script of this.session.scripts()) {
        const file = pathOf(script.url);
        if (file) this.files.set(script.scriptId, file);
        if (file && script.isModule) this.esModules.add(file);
      }
    }
    return this.files.get(scriptId);
  }
}
