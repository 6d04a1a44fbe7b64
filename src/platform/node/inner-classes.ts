import type { Debugger } from 'node:inspector';
import type { Class } from '../../codec/classes.js';
import { hasPrivateFields } from '../../codec/instances.js';
import { packageOf } from '../../functions/package-name.js';
import { canInspect, InspectorSession } from './inspector-session.js';

/** The one file that packages are bundled into for Spark. */
const BUNDLED = /millrace-packages-\w+\.mjs$/;
const found = new WeakMap<Class, readonly Class[]>();
const session = new InspectorSession();

/** The classes among the variables around a package's class. It is asked only of a row that would else be refused. */
export function classesBeside(type: Class): readonly Class[] {
  if (!found.has(type)) found.set(type, canInspect() ? search(type) : []);
  return found.get(type) as Class[];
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
