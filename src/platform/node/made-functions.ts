import { callbackify, promisify } from 'node:util';
import type { Inspection } from '../../functions/scope-reader.js';
import type { InspectorSession } from './inspector-session.js';

const makers = new WeakMap<object, unknown[]>();

/** For a function that Node or V8 made: a function, and the arguments with which that gives it in a worker. */
export function makerOf(
  fn: object,
  inspection: Inspection | undefined,
  session: InspectorSession,
  builtIns: readonly object[],
): unknown[] | undefined {
  const maker = makers.get(fn) ?? wrapperOf(fn, inspection) ?? memberOf(fn, builtIns) ?? formatterOf(fn, session);
  if (maker) makers.set(fn, maker);
  return maker;
}

function wrapperOf(fn: object, inspection: Inspection | undefined): unknown[] | undefined {
  const original = Reflect.get(inspection?.scopes[0] ?? {}, 'original');
  if (typeof original !== 'function') return undefined;
  const wrap = [promisify, callbackify].find(
    (each) => String(Reflect.apply(each, undefined, [() => {}])) === String(fn),
  );
  return wrap && [wrap, original];
}

/** Such as `Buffer.byteLength`, or what `promisify` gives for `exec`. */
function memberOf(fn: object, builtIns: readonly object[]): unknown[] | undefined {
  // Getters are left alone, as they may load code or warn of a deprecation.
  const own = (owner: object, key: PropertyKey): unknown => Object.getOwnPropertyDescriptor(owner, key)?.value;
  for (const owner of builtIns.flatMap((module) => Object.keys(module).map((key) => own(module, key)))) {
    if (Object(owner) !== owner) continue;
    const key = Reflect.ownKeys(owner as object).find((each) => own(owner as object, each) === fn);
    if (key !== undefined) return [Reflect.get, owner, key];
  }
  return undefined;
}

/** A collator's `compare` and a formatter's `format` do not show whose they are, so every owner is asked. */
function formatterOf(fn: object, session: InspectorSession): unknown[] | undefined {
  const { name, length } = fn as () => void;
  if (name !== '') return undefined;
  const key = length === 2 ? 'compare' : 'format';
  for (const { prototype } of length === 2 ? [Intl.Collator] : [Intl.NumberFormat, Intl.DateTimeFormat]) {
    // A subclass's prototype is listed too, and its getter would throw.
    const owners = session
      .instancesOf(prototype)
      .filter((each) => Object.getPrototypeOf(each) === prototype && !Object.hasOwn(each, 'constructor'));
    const owner = owners.find((each) => Reflect.get(each, key) === fn);
    if (owner) return [Reflect.get, owner, key];
  }
  return undefined;
}
