// Tells a change to a captured value that matters from one to a memo or a scratch buffer, by how the value is read.

import type { Node } from 'estree';
import { ancestors, childrenOf, type Located, staticKey, walk } from '../functions/syntax.js';
import { isDropped } from './call-flow.js';
import type { Code } from './code.js';
import type { Change } from './flow.js';
import { isFunction } from './function-text.js';
import type { ObjectFlow } from './object-flow.js';
import type { Traced } from './operator-calls.js';
import { ANY_KEY, type Place, type Source } from './place.js';

export interface CapturedChange {
  /** The variable, and then the members of it that are named on the way to what changes. */
  readonly names: readonly string[];
  /** `unread` is meant for the driver, `carried` passes from row to row, and a `harmless` one is a memo or scratch. */
  readonly verdict: 'unread' | 'carried' | 'harmless';
  /** The text alone shows it, with no word from the workers. */
  readonly certain: boolean;
}

type Captured = Extract<Source, { kind: 'captured' }>;

/** `dropsResult` is for a callback whose result goes nowhere. */
export function capturedChanges({ flow }: Traced, dropsResult: boolean): CapturedChange[] {
  const changed = new Map<string, { place: Place; changes: Change[] }>();
  for (const change of flow.changes) {
    for (const place of change.targets) {
      if (place.source.kind !== 'captured' || (change.how === 'unknown' && !change.likely)) continue;
      const name = namesOf(place).join('.');
      const found = changed.get(name) ?? { place, changes: [] };
      if (!found.changes.includes(change)) found.changes.push(change);
      changed.set(name, found);
    }
  }
  return [...changed.values()].map(({ place, changes }) => ({
    names: namesOf(place),
    verdict: new Variable(flow, place, changes, dropsResult).verdict(),
    certain: (place.source as Captured).known.kind === 'data' && changes.some(isCertain),
  }));
}

function namesOf({ source, path }: Place): string[] {
  const end = path.findIndex((key) => key === ANY_KEY || /^\d/.test(key));
  return [(source as Captured).name, ...(end < 0 ? path : path.slice(0, end))];
}

/** The `add` or `set` of a package's value gives a new one. */
function isCertain({ how, node, targets }: Change): boolean {
  const mayGiveNew = node.type === 'CallExpression' && how !== 'grow' && !isDropped(node) && node.arguments.length < 2;
  return how !== 'unknown' && !mayGiveNew && [...targets].some(({ source }) => source.kind === 'captured');
}

/** One captured container, with all that is in it. */
class Variable {
  private readonly names: readonly string[];
  /** The expressions that read it, apart from those that only lead to a change. */
  private readonly reads: { readonly code: Code; readonly node: Located }[];

  constructor(
    private readonly flow: ObjectFlow,
    private readonly place: Place,
    private readonly changes: readonly Change[],
    private readonly dropsResult: boolean,
  ) {
    this.names = namesOf(place);
    this.reads = flow.codes.flatMap((code) =>
      code.text.nodes.filter((node) => this.isRead(code, node)).map((node) => ({ code, node })),
    );
  }

  verdict(): CapturedChange['verdict'] {
    const { changes, reads } = this;
    const writes = changes.filter(({ how }) => how !== 'order');
    const removes = ({ node }: Change) => node.type === 'UnaryExpression' || methodOf(node) === 'delete';
    if (writes.every((change) => change.how === 'clear' && !removes(change))) return 'harmless';
    const isUsed =
      reads.some(({ code, node }) => this.isUse(code, node)) || writes.some((each) => this.givesValue(each));
    if (writes.every(({ how }) => how === 'unknown')) return isUsed ? 'harmless' : 'unread';
    if (isUsed && writes.some((change) => this.resets(change))) return 'harmless';
    const decides = writes.some((change) => this.decides(change));
    if (!isUsed) return decides ? 'carried' : this.onlyRemembers(writes) ? 'harmless' : 'unread';
    return decides || writes.some((change) => this.carries(change)) ? 'carried' : 'harmless';
  }

  private isIn(code: Code, node: Node): boolean {
    return [...this.flow.valueOf(code, node)].some((place) => {
      const names = place.source === this.place.source ? namesOf(place) : [];
      return this.names.every((name, index) => names[index] === name);
    });
  }

  /** The start of a chain of members, where that first stands for the container. */
  private isRead(code: Code, node: Located): boolean {
    const isName = code.text.outer.has(node) || code.text.locals.has(node) || node.type === 'ThisExpression';
    const isMember = node.type === 'MemberExpression' && !this.isIn(code, node.object);
    if ((!isName && !isMember) || !this.isIn(code, node)) return false;
    const chain = chainFrom(node);
    // The method's own text says what it reads.
    if (this.flow.methodCalls.has(chain[2])) return false;
    const top = chain.at(-1) as Located;
    const isTarget = (change: Change) => change.how !== 'unknown' && chain.includes(change.owner as Located);
    const parent = top.parent as Located;
    const isDeclared = /Pattern|RestElement/.test(parent.type) || parent.parent?.type === 'ObjectPattern';
    const isBound = [Reflect.get(parent, 'id'), ...(Reflect.get(parent, 'params') ?? [])].includes(top);
    return (
      !isDeclared &&
      !isBound &&
      !(parent.type === 'AssignmentExpression' && parent.left === top) &&
      !this.changes.some(isTarget)
    );
  }

  /** Whether what is read goes anywhere but back into the container, into a variable, or into a test before a change. */
  private isUse(code: Code, read: Located): boolean {
    if (this.changes.some(({ node }) => contains(node, read))) return false;
    const test = testAround(read);
    if (test) return !this.changes.some((change) => change.code === code && change.node.end > test.start);
    let node = chainFrom(read).at(-1) as Located;
    while (/^(Logical|Conditional|Await)/.test(node.parent?.type ?? '')) node = node.parent as Located;
    const parent = node.parent as Located;
    const isKept =
      parent.type === 'VariableDeclarator' ||
      (parent.type === 'AssignmentExpression' && parent.left.type === 'Identifier');
    if (isKept) return !this.isIn(code, node);
    if (parent.type !== 'CallExpression') return true;
    return ![...this.flow.valueOf(code, parent.callee)].some(({ source }) => source.kind === 'function');
  }

  /** As in `return (memo[key] ??= compute(key))`. */
  private givesValue({ code, node, how }: Change): boolean {
    const top = chainFrom(node).at(-1) as Located;
    const isResult = top.parent === code.text.root || top.parent?.type === 'ReturnStatement';
    if (how === 'unknown' || isDropped(top) || (isResult && this.dropsResult)) return false;
    if (top !== node) return true;
    if (node.type === 'CallExpression') return /^(pop|shift|assign)$/.test(methodOf(node) ?? '');
    return Reflect.get(node, 'operator') !== '=' || this.guardsOf({ code, node }).length > 0;
  }

  /** The tests of the container that a change depends on: those around it, and those that may return before it. */
  private guardsOf({ code, node }: Pick<Change, 'code' | 'node'>): Located[] {
    return this.reads.flatMap((read) => {
      const test = read.code === code ? testAround(read.node) : undefined;
      if (!test || test.start > node.start || (test.parent?.type === 'ForStatement' && !contains(test.parent, node)))
        return [];
      const branch = test.parent as Located;
      return contains(branch, node) || has(branch, /^(Return|Continue)/) ? [test] : [];
    });
  }

  private isConditional(change: Change): boolean {
    const above = ancestors(change.node);
    const inside = above.slice(0, above.findIndex(isFunction));
    const isLazy = /^(\?\?|\|\|)=$/.test(Reflect.get(change.node, 'operator') ?? '');
    return (
      isLazy ||
      inside.some(({ type }) => /^(If|Conditional|Logical|Switch)/.test(type)) ||
      this.guardsOf(change).some(({ parent }) => parent?.type !== 'ForStatement')
    );
  }

  /** Each call starts it afresh. */
  private resets(change: Change): boolean {
    const { how, node } = change;
    const empties = methodOf(node) === 'splice' && Reflect.get(node, 'arguments').length < 2;
    if (this.isConditional(change)) return false;
    const clears = how === 'clear' && node.type !== 'UnaryExpression' && methodOf(node) !== 'delete';
    return clears || empties || (how === 'put' && !this.isReadBefore(change) && !this.changesEntry(change));
  }

  private isReadBefore({ code, node }: Change): boolean {
    return this.reads.some((read) => {
      const top = chainFrom(read.node).at(-1) as Located;
      const isAlias = top === read.node && top.parent?.type === 'VariableDeclarator';
      return (
        read.code === code &&
        read.node.start < node.end &&
        !isAlias &&
        staticKey(top) !== 'length' &&
        !(top === read.node && top.parent?.type === 'CallExpression')
      );
    });
  }

  /** It sets fields of what it has looked up in a table, which later rows look up too. */
  private changesEntry({ targets, key, node }: Change): boolean {
    const isField = key === undefined || (node.type === 'AssignmentExpression' && key !== ANY_KEY && !/^\d/.test(key));
    return isField && [...targets].every(({ source, path }) => source.kind === 'captured' && path.includes(ANY_KEY));
  }

  /** It marks a key as seen, and what the callback gives depends on whether it was. */
  private decides(change: Change): boolean {
    const { how, value, code } = change;
    const guards = this.guardsOf(change);
    const asks = (names: RegExp) => this.reads.some(({ node }) => names.test(staticKey(node.parent as Node) ?? ''));
    const isMark =
      how === 'add' ||
      (how === 'grow' && asks(/^(includes|indexOf|some)$/)) ||
      (how === 'put' &&
        change.key === ANY_KEY &&
        ((!!value && code.constant(value) !== undefined) || (asks(/^has$/) && !asks(/^get$/))));
    if (!isMark || this.reads.length === 0) return false;
    const resets = this.changes.some(
      (other) => other.how === 'put' && other !== change && !code.constant(other.value ?? other.node),
    );
    return !resets && (guards.length === 0 ? how !== 'put' : guards.some((test) => steers(test.parent as Located)));
  }

  /** A set of what was checked or logged already. */
  private onlyRemembers(writes: readonly Change[]): boolean {
    const doesMore = (change: Change) => (test: Located) =>
      has(test.parent as Located, /^CallExpression$/, (call) => !contains(test, call) && !contains(change.node, call));
    return (
      !this.dropsResult &&
      writes.every((change) => change.how === 'add' && this.guardsOf(change).some(doesMore(change)))
    );
  }

  /** What it leaves depends on what earlier rows left. */
  private carries(change: Change): boolean {
    const { how, code, value, targets } = change;
    const guards = this.guardsOf(change);
    // A memo's entry is built on a miss.
    const isBuilt = guards.length > 0 && [...targets].some(({ source }) => source.kind === 'made');
    if (how === 'count') return !isBuilt;
    if (how === 'grow' || how === 'add')
      return guards.length === 0 || this.changes.some((other) => other.how === 'clear');
    if (how !== 'put') return false;
    const inputs = value ? this.readsIn(code, value) : [];
    if (inputs.some((read) => isCombined(read, change))) return true;
    const compares = (test: Located) =>
      has(
        test,
        /^BinaryExpression$/,
        (each) =>
          /^[<>]/.test(Reflect.get(each, 'operator')) &&
          has(each, /^Member/, (member) => staticKey(member) === change.key),
      );
    if (guards.some(compares)) return true;
    return (
      !this.isConditional(change) && inputs.length === 0 && (this.isReadBefore(change) || this.changesEntry(change))
    );
  }

  /** The reads that an expression is made from, directly or through a constant. */
  private readsIn(code: Code, value: Node): Located[] {
    const { locals, nodes } = code.text;
    const names = new Set(nodes.filter((node) => contains(value as Located, node)).map((node) => locals.get(node)));
    const sources = nodes.filter(
      (node) => node.type === 'VariableDeclarator' && locals.has(node.id) && names.has(locals.get(node.id)),
    );
    const parts = [value as Located, ...sources];
    return this.reads.flatMap(({ node }) => (parts.some((part) => contains(part, node)) ? [node] : []));
  }
}

/** Whether the member that is set, or the container's size, goes into arithmetic or a spread on its way back. */
function isCombined(read: Located, { index }: Change): boolean {
  const chain = chainFrom(read);
  if (/^(size|length)$/.test(staticKey(chain[1] ?? read) ?? '')) return true;
  const keys = chain
    .slice(1)
    .map((link) => (link.type === 'CallExpression' ? link.arguments[0] : Reflect.get(link, 'property')));
  if (keys.length > 0 && !keys.some((key) => key && index && shapeOf(key) === shapeOf(index))) return false;
  const above = ancestors(chain.at(-1) as Located);
  const inside = above.slice(
    0,
    above.findIndex(({ type }) => /Statement|Declarator|Assignment|Function/.test(type)),
  );
  const isSetter = (node: Located) => methodOf(node) === 'set';
  return inside.some((node) => /^(Binary|Spread|Call|Template)/.test(node.type) && !isSetter(node));
}

function methodOf(node: Node): string | undefined {
  return node.type === 'CallExpression' ? staticKey(node.callee) : undefined;
}

function shapeOf(node: Node): string {
  return `${Reflect.get(node, 'name') ?? Reflect.get(node, 'raw') ?? Reflect.get(node, 'operator')}(${childrenOf(node).map(shapeOf)})`;
}

/** An expression, and the members and calls that follow it. */
function chainFrom(node: Located): Located[] {
  const parent = node.parent as Located;
  const goesOn =
    ['object', 'callee'].some((field) => Reflect.get(parent, field) === node) || parent.type === 'ChainExpression';
  return goesOn ? [node, ...chainFrom(parent)] : [node];
}

/** The condition that a node is part of. */
function testAround(node: Located): Located | undefined {
  const isTest = (inner: Located): boolean => {
    const { parent } = inner;
    const guards = parent?.type === 'LogicalExpression' && parent.left === inner;
    return (
      Reflect.get(parent ?? {}, 'test') === inner || (guards && has(parent.right as Located, /^(Assignment|Call)/))
    );
  };
  const above = [node, ...ancestors(node)];
  return above.slice(0, above.findIndex(isFunction)).findLast(isTest);
}

/** Whether a branch decides what the function gives. */
function steers(branch: Located): boolean {
  if (branch.type !== 'IfStatement') return !isDropped(branch);
  return has(branch, /^(Return|Continue|Yield|Throw)/) || has(branch, /^Call/, (call) => methodOf(call) === 'push');
}

function contains(outer: Located, node: Located): boolean {
  return outer === node || ancestors(node).includes(outer);
}

function has(root: Located, types: RegExp, test: (node: Located) => boolean = () => true): boolean {
  let found = false;
  walk(root, (node) => {
    found ||= types.test(node.type) && test(node);
    return !found;
  });
  return found;
}
