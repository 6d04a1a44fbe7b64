import type { Debugger, Profiler, Runtime, Session } from 'node:inspector';
import { createRequire } from 'node:module';
import { runInThisContext } from 'node:vm';

export type Script = Debugger.ScriptParsedEventDataType & { readonly source?: string };
type Internals = Map<string, Runtime.RemoteObject | undefined>;

const GROUP = 'millrace';

/** Node may be built without an inspector, and its permission model forbids one. */
export function canInspect(): boolean {
  return process.features.inspector && !(process as { permission?: unknown }).permission;
}

/** An in-process inspector session, which opens no port. It is started on first use. */
export class InspectorSession {
  /** Values cross between this code and the inspector's handles in here. */
  private readonly box: { value?: unknown } = {};
  private connection: { readonly session: Session; readonly box: string } | undefined;

  /** The variables around a function, innermost first. Undefined if this Node does not show them. */
  scopesIn(internals: Internals): object[] | undefined {
    const scopes = (this.unwrap(internals.get('[[Scopes]]')) ?? []) as { description: string; object: object }[];
    // Every function has at least the global scope.
    if (!scopes[0]?.object) return undefined;
    return Array.from(scopes).flatMap(({ description, object }) => (description === 'Global' ? [] : [object]));
  }

  /** Every live object with this prototype. It collects garbage first, so it is slow. */
  instancesOf(prototype: object): object[] {
    return this.withInternals(prototype, (_, prototypeObjectId) => {
      const query = { prototypeObjectId, objectGroup: GROUP };
      const { objects } = post<Runtime.QueryObjectsReturnType>(this.connect().session, 'Runtime.queryObjects', query);
      return this.unwrap(objects) as object[];
    });
  }

  /** Gives a test of whether the function around a place in a script has ever run. It walks the heap, so it is slow. */
  functionsRun(): (scriptId: string, offset: number) => boolean {
    const { session } = this.connect();
    const { result } = post<Profiler.GetBestEffortCoverageReturnType>(session, 'Profiler.getBestEffortCoverage', {});
    return (scriptId, offset) => {
      const functions = result.find((script) => script.scriptId === scriptId)?.functions ?? [];
      // An outer function comes before those inside it.
      const around = functions.findLast(({ ranges: [own] }) => own.startOffset <= offset && offset < own.endOffset);
      return (around?.ranges[0].count ?? 0) > 0;
    };
  }

  /** The debugger lists every script as it is turned on. It is not left on, as it would stop at `debugger`. */
  scripts(needsSource?: (script: Script) => boolean): Script[] {
    const { session } = this.connect();
    const listed: Script[] = [];
    session.on('Debugger.scriptParsed', ({ params }) => listed.push(params));
    post(session, 'Debugger.enable', {});
    session.removeAllListeners('Debugger.scriptParsed');
    try {
      const read = ({ scriptId }: Script): string =>
        post<Debugger.GetScriptSourceReturnType>(session, 'Debugger.getScriptSource', { scriptId }).scriptSource;
      const scripts = listed.map((script) => (needsSource?.(script) ? { ...script, source: read(script) } : script));
      return scripts.sort((a, b) => Number(a.scriptId) - Number(b.scriptId));
    } finally {
      post(session, 'Debugger.disable', {});
    }
  }

  private connect(): NonNullable<InspectorSession['connection']> {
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

  withInternals<T>(fn: object, use: (internals: Internals, objectId?: string) => T): T {
    const { session } = this.connect();
    try {
      this.box.value = fn;
      const { objectId } = this.callOnBox('function(){return this.value}', []);
      const found = post<Runtime.GetPropertiesReturnType>(session, 'Runtime.getProperties', {
        objectId,
        ownProperties: true,
      });
      return use(new Map(found.internalProperties?.map(({ name, value }) => [name, value])), objectId);
    } finally {
      this.box.value = undefined;
      post(session, 'Runtime.releaseObjectGroup', { objectGroup: GROUP });
    }
  }

  unwrap(remote: Runtime.RemoteObject | undefined): unknown {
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
