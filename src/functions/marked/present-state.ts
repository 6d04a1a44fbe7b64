// The plugin notes only the calls that it can trace to a package, so one through `this`, a parameter or a prop is not
// repeated in a worker. What the page's value shows of itself therefore travels too. The worker's value is brought
// into line with that, or else refused.

import { sourceOf } from '../members.js';

type Field = readonly [path: readonly string[], value: unknown];

export interface PresentState {
  /** What methods such as d3's `domain` give with no argument. They set it when they are given one. */
  readonly settings: readonly (readonly [name: string, value: unknown])[];
  /** Of a cache, or of anything else that works as a Map does. */
  readonly entries: readonly (readonly [unknown, unknown])[] | undefined;
  /** What can be assigned. */
  readonly fields: Field[];
  /** What can only be compared: the size of a collection, or the type of anything else. */
  readonly shapes: Field[];
}

const GETS_OR_SETS = /^[^{]*\{\s*(return\s*arguments\.length\s*\?|if\s*\(!arguments\.length\)\s*\{?\s*return)/;
/** How packages name what they fill by themselves as they are used. */
const SELF_FILLED = /cache|memo|error|pool|stack|^_*(refs$|last)/i;
const MAX_DEPTH = 4;
const MAX_FIELDS = 500;

/** Undefined if it shows nothing. Without `withShapes`, nothing in it can lead to a refusal but a setting. */
export function presentState(value: object, withShapes: boolean): PresentState | undefined {
  const state: PresentState = {
    settings: settingsOf(value),
    entries: worksAsMap(value) ? [...value.entries()] : undefined,
    fields: [],
    shapes: [],
  };
  // An observable's fields are accessors, at every depth. Any others below the value itself are a package's lazy members.
  const owners: [owner: object, path: string[], readsAccessors: boolean][] = [[value, [], true]];
  for (const [owner, above, readsAccessors] of owners) {
    for (const key of Object.keys(owner)) {
      if (SELF_FILLED.test(key) || state.fields.length + state.shapes.length >= MAX_FIELDS) continue;
      const { get, set } = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
      if (get && !(set && readsAccessors)) continue;
      const [held, path] = [Reflect.get(owner, key), [...above, key]];
      if (isSimple(held)) {
        // The value's own simple fields travel as its members.
        if (get || owner !== value) state.fields.push([path, held]);
        continue;
      }
      const size = Array.isArray(held)
        ? held.length
        : held instanceof Map || held instanceof Set
          ? held.size
          : undefined;
      if (withShapes) state.shapes.push([path, size ?? typeof held]);
      if (isPlain(held) && path.length < MAX_DEPTH) owners.push([held, path, !!get]);
    }
  }
  return state.entries || state.settings.length + state.fields.length + state.shapes.length > 0 ? state : undefined;
}

/** Runs in the worker, from its text. So it uses nothing outside itself, nor syntax that a compiler needs helpers for. */
export function restoreState(value: object, state: PresentState, refusal: string): void {
  const made = value as Record<string, (...args: unknown[]) => unknown> & Map<unknown, unknown>;
  const { settings, entries, fields, shapes } = state;
  const differing: string[] = [];
  // One setting may move another, so they are looked at again once all are set.
  for (const isSet of [false, true]) {
    for (const [name, setting] of settings) {
      if (JSON.stringify(made[name]()) === JSON.stringify(setting)) continue;
      if (isSet) differing.push(name);
      else made[name](setting);
    }
  }
  if (entries && (made.size !== entries.length || entries.some(([key, item]) => made.get(key) !== item))) {
    made.clear();
    for (const [key, item] of entries) made.set(key, item);
    if (made.size !== entries.length) differing.push('size');
  }
  for (const list of [shapes, fields]) {
    for (const [path, expected] of list) {
      const owner = path.slice(0, -1).reduce((above, key) => Object(above)[key], value);
      const key = path[path.length - 1];
      const found = Object(owner)[key];
      // A member of the value itself that is still empty is one that the package makes on first use.
      if (made[path[0]] === undefined || (made[path[0]] === null && (list === shapes || path.length > 1))) continue;
      if (list === fields) {
        if (!Object.is(found, expected)) Reflect.set(Object(owner), key, expected);
      } else if (found === null || found === undefined) differing.push(path.join('.'));
      else if (
        expected !== (typeof expected === 'string' ? typeof found : Array.isArray(found) ? found.length : found.size)
      )
        differing.push(path.join('.'));
    }
  }
  if (differing.length > 0)
    throw Object.assign(new Error(`${refusal} (It differs in ${differing[0]}.)`), { code: 'NOT_SHIPPABLE' });
}

function settingsOf(value: object): PresentState['settings'] {
  return Object.keys(value).flatMap((name): [string, unknown][] => {
    const method = Object.getOwnPropertyDescriptor(value, name)?.value;
    if (typeof method !== 'function' || method.length !== 1 || !GETS_OR_SETS.test(sourceOf(method))) return [];
    const setting = method.call(value);
    return [setting].flat(2).every((each) => isSimple(each) || each instanceof Date) ? [[name, setting]] : [];
  });
}

export function worksAsMap(value: object): value is Map<unknown, unknown> {
  const map = value as Map<unknown, unknown>;
  const hasMethods = [map.get, map.set, map.clear, map.entries].every((method) => typeof method === 'function');
  return hasMethods && typeof map.size === 'number';
}

function isSimple(value: unknown): boolean {
  return Object(value) !== value && typeof value !== 'symbol';
}

function isPlain(value: unknown): value is object {
  return typeof value === 'object' && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}
