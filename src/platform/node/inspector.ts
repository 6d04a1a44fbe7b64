import { EventEmitter } from 'node:events';
import type { Debugger, Runtime, Session } from 'node:inspector';
import { createRequire, findSourceMap, SourceMap } from 'node:module';
import { dirname } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { types } from 'node:util';
import { runInThisContext } from 'node:vm';
import type { Inspection, Position, ScopeReader } from '../../functions/scope-reader.js';
import { PackageExports } from './package-exports.js';

type Script = Debugger.ScriptParsedEventDataType;
type Internals = Map<string, Runtime.RemoteObject | undefined>;

const GROUP = 'millrace';

/** Reads closures through an in-process inspector session, which opens no port. It is started on first use. */
export function createScopeReader(): ScopeReader | undefined {
  const permitted = !(process as { permission?: unknown }).permission;
  return process.features.inspector && permitted ? new InspectorReader() : undefined;
}

class InspectorReader implements ScopeReader {
  private readonly packages = new PackageExports();
  private readonly files = new Map<string, string | undefined>();
  private readonly esModules = new Set<string>();
  /** Values cross between this code and the inspector's handles in here. */
  private readonly box: { value?: unknown } = {};
  private connection: { readonly session: Session; readonly box: string } | undefined;

  inspect(fn: object): Inspection | undefined {
    return this.withInternals(fn, (internals) => {
      const read = (name: string) => this.unwrap(internals.get(name));
      const isBound = internals.has('[[TargetFunction]]');
      const scopes = (read('[[Scopes]]') ?? []) as { description: string; object: object }[];
      // Every function has at least the global scope, so without it this Node does not show what is needed.
      if (!isBound && !scopes[0]?.object) return undefined;
      const script = (internals.get('[[FunctionLocation]]')?.value as Debugger.Location | undefined)?.scriptId;
      return {
        scopes: Array.from(scopes).flatMap(({ description, object }) => (description === 'Global' ? [] : [object])),
        bound: isBound
          ? [read('[[TargetFunction]]'), read('[[BoundThis]]'), ...(read('[[BoundArgs]]') as [])]
          : undefined,
        file: () => (script === undefined ? undefined : this.fileOf(script)),
      };
    });
  }

  locate(fn: object, line: number, column: number): Position | undefined {
    const at = this.withInternals(fn, (all) => all.get('[[FunctionLocation]]')?.value as Debugger.Location | undefined);
    const script = at && this.scripts().find(({ scriptId }) => scriptId === at.scriptId);
    const file = script && pathOf(script.url);
    if (!at || !script || !file) return undefined;
    // V8 places a function at its parameters, and a class or an arrow function at its start.
    const source = Function.prototype.toString.call(fn);
    const ahead = /^(class\b|(async\s*)?([\w$]+\s*=>|\())/.test(source) ? 0 : source.indexOf('(');
    const bracket = /^(class|function|async\s+function)\b/.test(source) || ahead === 0 ? 0 : 1;
    const row = at.lineNumber + line - 1;
    const offset = line === 1 ? Math.max(0, (at.columnNumber ?? 0) - ahead + column - 1 - bracket) : column - 1;
    const entry = sourceMapOf(script)?.findEntry(row, offset);
    if (!entry || !('originalSource' in entry)) return { file, line: row + 1, column: offset + 1 };
    const original = pathOf(new URL(entry.originalSource, pathToFileURL(file)).href) ?? file;
    return { file: original, line: entry.originalLine + 1, column: entry.originalColumn + 1 };
  }

  learn(file?: string): boolean {
    if (file !== undefined) return this.packages.addEsModules(file, this.esModules);
    this.packages.addCommonJs();
    return false;
  }

  exportOf(value: object): ReturnType<ScopeReader['exportOf']> {
    return this.packages.find(value);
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

  private connect(): NonNullable<InspectorReader['connection']> {
    if (this.connection) return this.connection;
    const session = new (
      createRequire(process.execPath)('node:inspector') as typeof import('node:inspector')
    ).Session();
    session.connect();
    // The inspector evaluates in the main realm, which a test runner may not have put this code in.
    const realm = runInThisContext('globalThis');
    realm.millraceInspectorBox = this.box;
    const { result } = post(session, 'Runtime.evaluate', { expression: 'millraceInspectorBox' });
    delete realm.millraceInspectorBox;
    this.connection = { session, box: result.objectId as string };
    return this.connection;
  }

  private withInternals<T>(fn: object, use: (internals: Internals) => T): T {
    const { session } = this.connect();
    try {
      this.box.value = fn;
      const { objectId } = this.callOnBox('function(){return this.value}', []);
      const found = post<Runtime.GetPropertiesReturnType>(session, 'Runtime.getProperties', {
        objectId,
        ownProperties: true,
      });
      return use(new Map(found.internalProperties?.map(({ name, value }) => [name, value])));
    } finally {
      this.box.value = undefined;
      post(session, 'Runtime.releaseObjectGroup', { objectGroup: GROUP });
    }
  }

  private unwrap(remote: Runtime.RemoteObject | undefined): unknown {
    if (!remote) return undefined;
    const { objectId, value, unserializableValue } = remote;
    this.callOnBox('function(value){this.value=value}', [objectId ? { objectId } : { value, unserializableValue }]);
    return this.box.value;
  }

  private callOnBox(functionDeclaration: string, args: Runtime.CallArgument[]): Runtime.RemoteObject {
    const { session, box: objectId } = this.connect();
    return post(session, 'Runtime.callFunctionOn', {
      objectId,
      functionDeclaration,
      arguments: args,
      objectGroup: GROUP,
    }).result;
  }

  private fileOf(scriptId: string): string | undefined {
    if (!this.files.has(scriptId)) {
      this.files.set(scriptId, undefined);
      for (const script of this.scripts()) {
        const file = pathOf(script.url);
        if (file) this.files.set(script.scriptId, file);
        if (file && script.isModule) this.esModules.add(file);
      }
    }
    return this.files.get(scriptId);
  }

  /** The debugger lists every script as it is turned on. It is not left on, as it would stop at `debugger`. */
  private scripts(): Script[] {
    const { session } = this.connect();
    const scripts: Script[] = [];
    session.on('Debugger.scriptParsed', ({ params }) => scripts.push(params));
    post(session, 'Debugger.enable', {});
    post(session, 'Debugger.disable', {});
    session.removeAllListeners('Debugger.scriptParsed');
    return scripts.sort((a, b) => Number(a.scriptId) - Number(b.scriptId));
  }
}

/** A session on its own thread answers before `post` returns. */
function post<T = { result: Runtime.RemoteObject }>(session: Session, method: string, params: object): T {
  let answer: { error: Error | null; result: unknown } | undefined;
  session.post(method, params, (error, result) => {
    answer = { error, result };
  });
  if (!answer || answer.error) throw answer?.error ?? new Error(`The inspector did not answer ${method}.`);
  return answer.result as T;
}

function pathOf(url: string): string | undefined {
  return url.startsWith('file:') ? fileURLToPath(url) : url || undefined;
}

function sourceMapOf({ url, sourceMapURL }: Script): SourceMap | undefined {
  const inline = sourceMapURL?.match(/^data:[^,]*base64,(.*)/)?.[1];
  return inline ? new SourceMap(JSON.parse(Buffer.from(inline, 'base64').toString())) : findSourceMap(url);
}
