import type { ClassExpression, Node, PropertyDefinition } from 'estree';
import { foldedDate, isUsedAsNumber } from './constant-dates.js';
import { outerNames } from './outer-names.js';
import { IMPORT, IMPORT_META, type ModuleRef } from './packed-values.js';
import { ancestors, type Located, type Parsed, parseFunction, staticKey, walk } from './syntax.js';
import type { Use } from './use.js';

export interface FreeVariable {
  readonly use: Use;
  /** The variable, or a member of it, that the code assigns to or counts in. */
  assigned?: string;
  /** Needed as soon as the class is defined. */
  early?: boolean;
  /** The members of it that lead to the class's base class. */
  toBase?: readonly string[];
  /** Tested with `typeof`, so the code expects that it may not exist. */
  optional?: boolean;
}

export interface Analysis {
  /** An expression that makes the function again, with its lines where they were. */
  readonly code: string;
  /** The same with its constant dates as numbers, for where `Date` is the built-in. */
  readonly folded: string;
  readonly strict: boolean;
  readonly isClass: boolean;
  readonly hasPrivateState: boolean;
  /** A static private field that the class's callers can set. A copy has the value that it started with. */
  readonly privateSetting: string | undefined;
  /** `this` is among them in an arrow function that uses it. */
  readonly free: ReadonlyMap<string, FreeVariable>;
  /** Syntax that only means something where it was written. */
  readonly stranded: string | undefined;
  readonly imports: readonly ModuleRef[];
}

type Edit = readonly [start: number, end: number, text: string];

const KEPT = 2000;
const analyses = new Map<string, Analysis>();

export function analyse(source: string): Analysis {
  let analysis = analyses.get(source);
  if (!analysis) {
    analysis = new Analyser(parseFunction(source)).result();
    if (analyses.size >= KEPT) analyses.clear();
    analyses.set(source, analysis);
  }
  return analysis;
}

class Analyser {
  private readonly free = new Map<string, FreeVariable>();
  private readonly edits: Edit[] = [];
  private readonly imports: ModuleRef[] = [];
  private readonly removed = new Set<Located>();
  private readonly counted = new Map<string, FreeVariable>();
  private readonly read = new Set<string>();
  private stranded: string | undefined;

  constructor(private readonly parsed: Parsed) {}

  result(): Analysis {
    const { program, root, text, strict } = this.parsed;
    const members = root.type === 'ClassExpression' ? root.body.body : [];
    if (root.type === 'ClassExpression') this.removeStatics(root);
    if (root.type === 'Property') this.remove(root.start, (root.value as Located).start, root.key as Located);
    const kept: Located[] = [];
    walk(program, (node) => !this.removed.has(node) && kept.push(node) > 0);
    for (const node of kept) if (/^(This|Super|Private|Meta|Import)/.test(node.type)) this.note(node);
    const folds: Edit[] = [];
    for (const { node, isWrite } of outerNames(kept)) {
      const call = node.parent as Located;
      const time = node.name === 'Date' ? foldedDate(call, text) : undefined;
      if (time) folds.push([call.start, call.end, time]);
      const variable = this.refer(node.name, node);
      if (isWrite) variable.assigned = node.name;
    }
    for (const [path, variable] of this.counted) if (!this.read.has(path)) variable.assigned ??= path;
    const edited = (edits: Edit[]): string => {
      let code = text;
      for (const [start, end, replacement] of edits.sort((a, b) => b[0] - a[0])) {
        code = code.slice(0, start) + replacement + code.slice(end);
      }
      return root.type === 'Property' ? `${code}.m` : code;
    };
    return {
      code: edited(this.edits),
      folded: edited([...this.edits, ...folds]),
      strict,
      isClass: root.type === 'ClassExpression',
      hasPrivateState: members.some((member) => isPrivate(member) && !(member as { static?: boolean }).static),
      privateSetting: privateSetting(members, kept),
      free: this.free,
      stranded: this.stranded,
      imports: this.imports,
    };
  }

  /** Static fields travel with the values that they have now. Private ones cannot be read, so those are made again. */
  private removeStatics({ body }: ClassExpression): void {
    const statics = body.body.filter(
      (member) => member.type === 'StaticBlock' || (member.type === 'PropertyDefinition' && member.static),
    );
    if (statics.some(isPrivate)) return;
    for (const member of statics as Located[]) this.remove(member.start, member.end, member);
  }

  /** Blanks text out. Of a method that is its key, which may be computed or that of an accessor. */
  private remove(start: number, end: number, node: Located): void {
    const { root, text } = this.parsed;
    const method = root.type === 'Property' ? (root.value as { async?: boolean; generator?: boolean }) : undefined;
    const head = method ? `${method.async ? 'async ' : ''}${method.generator ? '*' : ''}m` : ';';
    this.edits.push([
      start,
      end,
      head +
        text
          .slice(start, end)
          .replace(/[^\n]/g, ' ')
          .replace(/^ {1,8}/, pad(head)),
    ]);
    this.removed.add(node);
  }

  private note(node: Located): void {
    const above = ancestors(node);
    const inClass = above.some(({ type }) => type === 'ClassBody');
    if (node.type === 'ImportExpression') {
      this.rename(node, 'import'.length, IMPORT);
      if (node.source.type === 'Literal') this.imports.push({ specifier: String(node.source.value), format: 'import' });
    } else if (node.type === 'MetaProperty' && node.meta.name === 'import') {
      this.rename(node, node.end - node.start, IMPORT_META);
    } else if (node.type === 'PrivateIdentifier' && !inClass) {
      this.stranded = `#${node.name}`;
    } else if (node.type === 'Super' && !inClass) {
      const method = above.find(({ type }) => type === 'FunctionExpression');
      if (!method || method.parent === this.parsed.root) this.stranded = 'super';
    } else if (node.type === 'ThisExpression' && !above.some(bindsThis) && !isAwaiter(node.parent, node)) {
      this.refer('this', node).early = true;
    }
  }

  private rename(node: Located, length: number, name: string): void {
    this.edits.push([node.start, node.start + length, name]);
    this.free.set(name, { use: { ...newUse(), whole: true } });
  }

  private refer(name: string, start: Located): FreeVariable {
    const variable = this.free.get(name) ?? { use: newUse() };
    this.free.set(name, variable);
    let { use } = variable;
    let node = start;
    let path = name;
    for (let parent = node.parent as Located; ; parent = node.parent as Located) {
      const key = parent.type === 'MemberExpression' && parent.object === node ? staticKey(parent) : undefined;
      if (key === undefined) break;
      if (!use.members.has(key)) use.members.set(key, newUse());
      use = use.members.get(key) as Use;
      path += `.${key}`;
      node = parent;
    }
    use.numeric = (use.numeric || !use.whole) && isUsedAsNumber(node);
    use.whole = true;
    const parent = node.parent as Located;
    if (parent.type === 'CallExpression' && parent.callee === node) {
      use.called = true;
      const [first] = parent.arguments;
      if (path === 'require' && first?.type === 'Literal') {
        this.imports.push({ specifier: String(first.value), format: 'require' });
      }
    }
    if (parent === this.parsed.root && parent.type === 'ClassExpression' && parent.superClass === node)
      variable.toBase = path.split('.').slice(1);
    if (parent.type === 'TaggedTemplateExpression' || parent.type === 'ChainExpression') use.called = true;
    if (parent.type === 'UnaryExpression' && parent.operator === 'typeof' && node === start) variable.optional = true;
    if (parent.type === 'AssignmentExpression' && parent.left === node) use.written = true;
    // A plain assignment to a member may well fill a cache. A count that is never read is meant for the driver.
    const counts = parent.type === 'AssignmentExpression' && parent.left === node && /^[-+*]=/.test(parent.operator);
    const unread = parent.parent?.type === 'ExpressionStatement' || parent.parent === this.parsed.root;
    if ((counts || parent.type === 'UpdateExpression') && unread) this.counted.set(path, variable);
    else this.read.add(path);
    if (this.parsed.root.type === 'ClassExpression' && !runsLater(start)) variable.early = true;
    return variable;
  }
}

function pad(head: string): (spaces: string) => string {
  return (spaces) => spaces.slice(head.length);
}

function newUse(): Use {
  return { whole: false, called: false, members: new Map() };
}

/** One that a method with parameters assigns. A singleton or a counter is set by one that has none. */
function privateSetting(members: readonly object[], nodes: readonly Located[]): string | undefined {
  const names = (members as PropertyDefinition[]).flatMap(({ key, static: isStatic }) =>
    isStatic && key.type === 'PrivateIdentifier' ? key.name : [],
  );
  for (const node of names.length > 0 ? nodes : []) {
    if (node.type !== 'AssignmentExpression' || node.operator !== '=' || node.left.type !== 'MemberExpression')
      continue;
    const { property } = node.left;
    if (property.type !== 'PrivateIdentifier' || !names.includes(property.name)) continue;
    if (ancestors(node).some((above) => 'params' in above && above.params.length > 0)) return `#${property.name}`;
  }
  return undefined;
}

function isPrivate(member: object): boolean {
  return (member as { key?: Located }).key?.type === 'PrivateIdentifier';
}

function bindsThis(node: Located): boolean {
  return /^(Function|PropertyDefinition|StaticBlock)/.test(node.type) && !isAwaiter(node.parent, node);
}

/**
 * For older targets an async function becomes `__awaiter(this, void 0, void 0, function* () {…})`, or esbuild's
 * `__async(this, null, function* () {…})`. That only hands `this` on to the generator, which may not use it.
 */
function isAwaiter(call: Located | undefined, argument: Located): boolean {
  if (call?.type !== 'CallExpression' || call.arguments[0]?.type !== 'ThisExpression') return false;
  const [self, ...rest] = call.arguments;
  const body = rest.pop();
  const isFiller = (node: Node) => /^(Unary|Array)/.test(node.type) || (node.type === 'Literal' && node.raw === 'null');
  const isShaped = body?.type === 'FunctionExpression' && body.generator && rest.length > 0 && rest.every(isFiller);
  return isShaped === true && (argument === self || argument === body);
}

function runsLater(node: Located): boolean {
  return [node, ...ancestors(node)].some(
    (inner) =>
      inner.type.includes('Function') ||
      (inner.parent?.type === 'PropertyDefinition' && !inner.parent.static && inner.parent.value === inner),
  );
}
