// Each function is evaluated apart in a worker, with its own copy of each outer variable. So a variable that is assigned
// to travels as an object `{ v }`, which all the functions that shared it get, and their code says `name.v`.

import { outerNames } from './outer-names.js';
import { packageOf } from './package-name.js';
import type { FunctionPart, Part, Ref } from './packed-values.js';
import type { Copied } from './scope-reader.js';
import { type Located, parseFunction, walk } from './syntax.js';
import { assigns } from './variables.js';

/** One variable, and the functions that use it. */
interface Binding {
  readonly name: string;
  readonly scope: object;
  readonly users: Copied[];
}

export function shareVariables(copied: readonly Copied[], parts: Part[]): void {
  const names = new Set(copied.flatMap((user) => [...user.analysis.free.keys()].filter((name) => writes(user, name))));
  if (names.size === 0) return;
  const add = (part: Part): Ref => parts.push(part) - 1;
  const key = add({ kind: 'literal', value: 'v' });
  const prototype = add({ kind: 'global', path: ['Object', 'prototype'] });
  const cells = new Map<Ref, Map<string, Ref>>();
  const bindings = [...names].flatMap((name) => bindingsOf(name, copied));
  const assigned = bindings.filter(({ name, users }) => users.some((user) => writes(user, name)));
  for (const binding of assigned) {
    const { name, users } = binding;
    const writer = users.find((user) => writes(user, name)) as Copied;
    if (mayBeImported(binding, writer, copied, assigned)) throw assigns(name, writer.chain);
    const value = (parts[writer.ref] as FunctionPart).variables.find((variable) => variable.name === name)?.value;
    const cell = add({
      kind: 'object',
      base: 'Object',
      items: [],
      prototype,
      properties: [{ key, value, enumerable: true }],
    });
    for (const { ref } of users) cells.set(ref, (cells.get(ref) ?? new Map<string, Ref>()).set(name, cell));
  }
  for (const [ref, own] of cells) {
    const part = parts[ref] as FunctionPart;
    const variables = part.variables.map((variable) => ({
      ...variable,
      value: own.get(variable.name) ?? variable.value,
    }));
    parts[ref] = { ...part, variables, code: withCells(part.code, own) };
  }
}

/** A compiler's helper that has replaced itself is as good in each copy. The bundler plugin sends it as it was before. */
function writes(user: Copied, name: string): boolean {
  if (user.analysis.free.get(name)?.assigned !== name) return false;
  const scope = scopeOf(user, name);
  return scope !== undefined && (!!user.inspection?.source || Reflect.get(scope, name) !== user.fn);
}

function scopeOf({ inspection }: Copied, name: string): object | undefined {
  return inspection?.scopes.find((scope) => Object.hasOwn(scope, name));
}

/** The inspector gives scopes no identity. Two in one script, with the same names and values, are taken for one. */
function bindingsOf(name: string, copied: readonly Copied[]): Binding[] {
  const bindings: Binding[] = [];
  for (const user of copied) {
    const scope = user.analysis.free.has(name) ? scopeOf(user, name) : undefined;
    if (!scope) continue;
    const { script, place, scopes } = user.inspection ?? {};
    // Two closures from one place were made by two calls, each with variables of its own.
    const isTwin = ({ inspection }: Copied) =>
      inspection?.place === place && scopes?.[0] === scope && scopes.length > 1;
    const same = bindings.find(
      (other) =>
        other.users[0].inspection?.script === script && isAlike(other.scope, scope) && !other.users.some(isTwin),
    );
    if (same) same.users.push(user);
    else bindings.push({ name, scope, users: [user] });
  }
  return bindings;
}

function isAlike(a: object, b: object): boolean {
  const names = Object.keys(a);
  const matches = (name: string) => Object.hasOwn(b, name) && Object.is(Reflect.get(a, name), Reflect.get(b, name));
  return names.length === Object.keys(b).length && names.every(matches);
}

/** Another of the user's modules may import a variable that is not initialised yet, and its copy never would be. */
function mayBeImported(
  { name, scope }: Binding,
  writer: Copied,
  copied: readonly Copied[],
  assigned: Binding[],
): boolean {
  if (Reflect.get(scope, name) || packageOf(writer.inspection?.file())) return false;
  return copied.some((user) => {
    if (user.inspection?.script === writer.inspection?.script) return false;
    if (assigned.some((binding) => binding.name === name && binding.users.includes(user))) return false;
    return [...user.analysis.free].some(([outer, { use }]) => {
      const around = scopeOf(user, outer);
      const value = around && Reflect.get(around, outer);
      if (outer === name) return around !== undefined && !value;
      return use.members.has(name) && name in Object(value) && !value[name];
    });
  });
}

function withCells(code: string, cells: ReadonlyMap<string, Ref>): string {
  const nodes: Located[] = [];
  walk(parseFunction(code).program, (node) => nodes.push(node) > 0);
  let edited = code;
  for (const { node } of outerNames(nodes).reverse()) {
    if (!cells.has(node.name)) continue;
    const holder = node.parent?.type === 'AssignmentPattern' ? node.parent.parent : node.parent;
    const isShorthand = holder?.type === 'Property' && holder.shorthand && holder.start === node.start;
    // The parser was given a bracket ahead of the code.
    edited = `${edited.slice(0, node.end - 1)}${isShorthand ? `:${node.name}` : ''}.v${edited.slice(node.end - 1)}`;
  }
  return edited;
}
