import { MillraceError } from '../errors.js';
import { hasPrivateFields } from './instances.js';
import { kindOf } from './kinds.js';

const MAX_SEARCHED = 1_000_000;

/** Thrown from inside a value. Its path is worked out afterwards, so that good values pay nothing for it. */
export class Refusal {
  constructor(readonly culprit: unknown) {}
}

export function notSerializable(root: unknown, culprit: unknown): MillraceError {
  const path = pathTo(root, culprit);
  const [what, remedy] = describe(culprit, path ?? '');
  const subject = path ? `The value at ${path}` : path === '' ? 'The value' : 'Part of the value';
  return new MillraceError('NOT_SERIALIZABLE', `${subject} is ${what}, which cannot be kept as data. ${remedy}`, {
    path,
  });
}

function describe(culprit: unknown, field: string): [what: string, remedy: string] {
  if (typeof culprit === 'function' && field.endsWith('.constructor')) {
    return ['a class', "Add it to createContext's classes too, even if it is a clone of one that is there."];
  }
  if (typeof culprit === 'function') return ['a function', 'Leave it out, or keep the data that it needs instead.'];
  if (typeof culprit === 'symbol') return ['a symbol', 'Use a string instead.'];
  if (typeof (culprit as PromiseLike<unknown>).then === 'function') {
    return ['a promise', "This callback's result is not awaited: await the value in an earlier map or mapValues."];
  }
  const prototype = Object.getPrototypeOf(culprit);
  const type = (culprit as object).constructor;
  const name = type?.prototype === prototype ? type.name : undefined;
  const tag = Object.prototype.toString.call(culprit).slice(8, -1);
  const { base } = kindOf(prototype);
  if (
    base === 'Opaque' ||
    (base === 'Object' && tag !== 'Object' && (!name || Object.keys(culprit as object).length === 0))
  ) {
    return [`an instance of ${name || tag}`, 'Convert it to plain data, such as a string or an array.'];
  }
  if (hasPrivateFields(prototype)) {
    return [`an instance of ${name}, with #private fields`, 'Convert it to plain data, or make its fields public.'];
  }
  if (!name) return ['an object with a prototype of its own', 'Copy its fields to a plain object.'];
  // A minified package does not export its class by that name.
  const [listed, note] = name.length > 2 ? [name, ''] : ['sample.constructor', ' where sample is any such value,'];
  return [
    `an instance of ${name}`,
    `Register it with createContext({ classes: [${listed}] }),${note} or use plain data.`,
  ];
}

/** Breadth first, so that the shortest path is named. */
function pathTo(root: unknown, culprit: unknown): string | undefined {
  if (root === culprit) return '';
  const paths = new Map<unknown, string>([[root, '']]);
  for (const [parent, path] of paths) {
    for (const [step, child] of children(parent as object)) {
      if (child === culprit) return path + step;
      if (typeof child !== 'object' || child === null || paths.has(child)) continue;
      if (paths.size < MAX_SEARCHED) paths.set(child, path + step);
    }
  }
  return undefined;
}

function* children(parent: object): Iterable<[step: string, child: unknown]> {
  if (ArrayBuffer.isView(parent)) return;
  const { base } = kindOf(Object.getPrototypeOf(parent));
  let index = 0;
  if (base === 'Set') for (const item of parent as Set<unknown>) yield [`.values()[${index++}]`, item];
  if (base === 'Map') {
    for (const [key, item] of parent as Map<unknown, unknown>) {
      yield [`.keys()[${index}]`, key];
      yield [typeof key === 'string' ? `.get(${JSON.stringify(key)})` : `.values()[${index}]`, item];
      index++;
    }
  }
  for (const name of [...Object.keys(parent), ...(base.endsWith('Error') ? ['cause', 'errors'] : [])]) {
    const step = /^[A-Za-z_$][\w$]*$/.test(name) ? `.${name}` : `[${/^\d+$/.test(name) ? name : JSON.stringify(name)}]`;
    yield [step, Reflect.get(parent, name)];
  }
}
