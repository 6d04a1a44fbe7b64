import type { Debugger } from 'node:inspector';
import type { Class } from '../../codec/classes.js';
import { hasPrivateFields } from '../../codec/instances.js';
import { MillraceError } from '../../errors.js';
import { packageOf } from '../../functions/package-name.js';
import { canInspect, InspectorSession } from './inspector-session.js';

/** The one file that packages are bundled into for Spark. */
const BUNDLED = /millrace-packages-\w+\.mjs$/;
/** The first ones, since a plug-in may add more. */
const SIGNED_MEMBERS = 3;
const found = new WeakMap<Class, readonly Class[]>();
const session = new InspectorSession();

/** The classes among the variables around a package's class. It is asked only of a row that would else be refused. */
export function classesBeside(type: Class): readonly Class[] {
  if (!found.has(type)) found.set(type, canInspect() ? search(type) : []);
  return found.get(type) as Class[];
}

/** Names alone may repeat, and a bundler changes the text. */
export function signatureOf(type: Class): string {
  return `${String(type.name)}(${Object.getOwnPropertyNames(type.prototype).slice(0, SIGNED_MEMBERS)})`;
}

/** The class with this signature among some variables. */
export function classIn(scopes: readonly object[], signature: string): Class | undefined {
  const values = scopes.flatMap((scope) => Object.values(scope));
  return values.find((value) => typeof value === 'function' && value.prototype && signatureOf(value) === signature);
}

/** On a worker: its own copy of a class that a package does not export. */
export function classBeside(exported: Class, signature: string): Class {
  const scopes = canInspect() ? session.withInternals(exported, (internals) => session.scopesIn(internals)) : [];
  const type = classIn(scopes ?? [], signature);
  if (type) return type;
  const message = `A worker cannot find the class ${signature.split('(')[0]} in its own copy of a package. Make its instances inside the callback, or once for each worker with perWorker(() => …).`;
  throw new MillraceError('NOT_SHIPPABLE', message);
}

function search(type: Class): Class[] {
  const [scopes, at] = session.withInternals(type, (internals) => {
    const location = internals.get('[[FunctionLocation]]')?.value as Debugger.Location | undefined;
    return [session.scopesIn(internals) ?? [], location] as const;
  });
  const url = session.scripts().find(({ scriptId }) => scriptId === at?.scriptId)?.url ?? '';
  if (!packageOf(url) && !BUNDLED.test(url)) return [];
  const classes = [...new Set(scopes.flatMap((scope) => Object.values(scope)).filter(isClass))];
  // A name must lead to one class.
  return classes.filter((one) => !classes.some((other) => other !== one && other.name === one.name));
}

function isClass(value: unknown): value is Class {
  if (typeof value !== 'function' || typeof value.name !== 'string') return false;
  return /^class\b/.test(Function.prototype.toString.call(value)) && !hasPrivateFields(value.prototype);
}
