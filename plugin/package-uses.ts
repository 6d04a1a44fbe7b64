// Notes what a module does with packages: where their exports go, what they make, and what configures them.
// src/functions/marked/records.ts has the functions that the notes call.

import type { CallExpression, ExportNamedDeclaration, ImportDeclaration, NewExpression, Node, Program } from 'estree';
import { CONFIGURES, IMPORTS, TAG } from '../src/functions/marked/marks.js';
import { packageNamed } from '../src/functions/package-name.js';
import { CHANGES_ARGUMENT, CONFIGURING, shorten } from '../src/functions/package-setup.js';
import { ancestors, type Located, staticKey } from '../src/functions/syntax.js';
import { type Edits, literal, NOTE, PURE } from './edits.js';
import {
  exportName,
  type Import,
  isCalled,
  isFunction,
  isTopLevel,
  isType,
  type ModuleNames,
  membersAfter,
} from './module-names.js';
import type { Places } from './places.js';
import type { Probes } from './probes.js';
import type { Package } from './project.js';

type Call = Located<CallExpression | NewExpression>;

/** An expression such as `z.string().min(1)`: where it starts, and its members and calls in order. */
interface Chain {
  readonly root: Located;
  readonly links: readonly (string | Call)[];
}

const TRANSPARENT = /^(TS(As|Satisfies|NonNull)Expression|TSTypeAssertion|(Conditional|Logical)Expression)$/;
const KEEPS =
  /^(VariableDeclarator|AssignmentExpression|AssignmentPattern|Property|PropertyDefinition|ArrayExpression|ReturnStatement|ArrowFunctionExpression|CallExpression|NewExpression|ExportDefaultDeclaration|JSXExpressionContainer|Class\w+)$/;

export class PackageUses {
  /** The calls that wait inside their own arguments, where another run of the same call could come between. */
  private readonly waiting = new Set<Located>();
  private readonly noted = new Set<Located>();
  private readonly derived = new Map<Node, boolean>();

  constructor(
    private readonly names: ModuleNames,
    private readonly probes: Probes,
    private readonly edits: Edits,
    private readonly places: Places,
  ) {}

  write(nodes: readonly Located[]): void {
    for (const node of nodes) {
      if (node.type !== 'AwaitExpression' && node.type !== 'YieldExpression') continue;
      for (let above = node.parent; above && !isFunction(above); above = above.parent) this.waiting.add(above);
    }
    for (const node of nodes) {
      if (node.type === 'CallExpression' || node.type === 'NewExpression') this.call(node);
      else if (node.type === 'AssignmentExpression') this.assignment(node, node.left as Located);
      else if (node.type === 'ImportExpression') this.dynamicImport(node, this.names.packageAt(node.source));
      else if (node.type === 'ImportDeclaration') this.bareImport(node);
      else if (node.type === 'ExportNamedDeclaration') this.reExport(node);
      else if (node.type === 'Identifier' && this.names.packageOf(node)) this.use(node);
    }
  }

  /** An export that is handed on may reach a callback by any way, so it must be known by its value. */
  private use(node: Located & { name: string }): void {
    const { members, end } = membersAfter(node);
    const { parent } = end;
    if (this.noted.has(node) || this.probes.covers(node)) return;
    if (!isKept(end) && !(parent?.type === 'MemberExpression' && parent.computed && isKept(parent))) return;
    const record = this.edits.exported(node.name, this.names.importOf(node) as Import, members);
    if (parent?.type === 'Property' && parent.shorthand) this.edits.insert(node.start, `${node.name}:`);
    this.noted.add(node);
    this.edits.note(end, 'keep', '', [record]);
  }

  private call(node: Call): void {
    const isStatement = isDropped(node);
    if ((!isStatement && !isKept(node)) || this.waiting.has(node)) return;
    const callee = node.callee as Located;
    if (node.type === 'NewExpression' && Reflect.get(callee, 'name') === 'Proxy' && this.names.isGlobal(callee)) {
      this.edits.note(node, 'proxy', '', []);
      return;
    }
    if (callee.type === 'MemberExpression' && staticKey(callee) === 'bind' && callee.object.type !== 'Super') {
      if (!isStatement && node.type === 'CallExpression')
        this.record(node, { root: callee.object as Located, links: ['bind', node] }, 'make');
      return;
    }
    const chain = chainOf(node);
    if (chain?.root.type !== 'Identifier') return;
    const from = this.names.packageOf(chain.root);
    const imported = this.names.importOf(chain.root);
    // What another of the user's modules exports may be a package's. That is known only as the page runs.
    const mayBe =
      imported &&
      this.names.isOwn(imported.specifier) &&
      (isStatement ? typeof chain.links[0] === 'string' : isTopLevel(node));
    if (!from && !mayBe && !this.isDerived(chain.root)) return;
    if (mayBe && (imported.name.length === 0 || this.names.isNamespace(imported))) {
      // To name a whole module would keep all of it in the bundle.
      const member = chain.root.parent as Located;
      if (typeof chain.links[1] === 'string')
        this.record(node, { root: member, links: chain.links.slice(1) }, isStatement ? 'change' : 'make');
      return;
    }
    // Elsewhere it is far more likely a call such as `store.setName(name)`, whose text should not be in the bundle.
    if (mayBe && isStatement && (isTopLevel(node) || ancestors(node).some(isSetup))) this.configuring(node, chain);
    const [first] = node.arguments;
    if (isStatement && from && !(first && this.isDerived(first) && !this.names.packageOf(first)))
      this.configuring(node, chain);
    else this.record(node, chain, isStatement ? 'change' : 'make');
  }

  private record(node: Call, { root, links }: Chain, as: 'make' | 'change'): void {
    const calls = links.filter((link) => typeof link !== 'string');
    if (calls.some((call) => call.arguments.some(({ type }) => type === 'SpreadElement'))) return;
    const [tag, given] = [String(node.start), [] as Located[]];
    const argument = (each: Located): string => {
      const isConstant = each.type === 'Identifier' && !this.names.usesOf(each).some(({ isWrite }) => isWrite);
      const isShort = each.type === 'Literal' && !('regex' in each) && each.end - each.start < 40;
      if (isConstant || isShort) return this.edits.code.slice(each.start, each.end);
      given.push(each);
      return NOTE;
    };
    const imported = this.names.packageOf(root) && this.names.importOf(root);
    const ahead = imported ? links.findIndex((link) => typeof link !== 'string') : 0;
    const from = imported
      ? this.edits.exported(exportName(root), imported, links.slice(0, ahead) as string[])
      : argument(root);
    if (imported) this.noted.add(root);
    const steps = links.slice(ahead).map((link) => {
      if (typeof link === 'string') return literal(link);
      return `${link.type === 'NewExpression' ? 'null,' : ''}[${(link.arguments as Located[]).map(argument)}]`;
    });
    this.edits.note(
      node,
      as,
      tag,
      [from, `[${steps}]`, ...(as === 'make' && isTopLevel(node) ? ['1'] : [])],
      as === 'change',
    );
    for (const each of given) this.edits.note(each, 'give', tag, []);
  }

  /** Whether an expression is, or comes from, something of a package's. */
  private isDerived(node: Node): boolean {
    if (node.type === 'ImportExpression') return this.names.packageAt(node.source) !== undefined;
    if (node.type !== 'Identifier') {
      const inner = ['callee', 'object', 'expression']
        .map((field) => Reflect.get(node, field))
        .find((each) => each?.type);
      if (node.type === 'AwaitExpression') return this.isDerived(node.argument);
      // As in `useMemo(() => scaleLinear(), [])`.
      const made =
        node.type === 'CallExpression' && this.names.importOf(node.callee)?.name[0] === 'useMemo' && node.arguments[0];
      return made ? this.isDerived(Reflect.get(made, 'body') ?? made) : inner !== undefined && this.isDerived(inner);
    }
    if (this.names.packageOf(node)) return true;
    const uses = this.names.usesOf(node);
    const first = uses[0]?.node;
    if (first && !this.derived.has(first)) {
      this.derived.set(first, false);
      const values = uses.flatMap(({ node: use, declares, isWrite }) =>
        declares || isWrite ? (valueGivenTo(use) ?? []) : [],
      );
      this.derived.set(
        first,
        values.some((value) => this.isDerived(value)),
      );
    }
    return this.derived.get(first) === true;
  }

  private configuring(node: Call, { root, links }: Chain): void {
    const path = this.pathOf(root, links);
    const [first, second] = node.arguments as Located[];
    const given = first && chainOf(first);
    const other = given && this.names.packageOf(given.root);
    const subject =
      first?.type === 'Literal'
        ? String(first.value)
        : other && [other.specifier, ...this.pathOf(given.root, given.links)].join('.');
    const name = path.at(-1) ?? '';
    if (
      node.type === 'CallExpression' &&
      CONFIGURING.test(name) &&
      !(second && subject === undefined && CHANGES_ARGUMENT.test(name))
    )
      this.configure(node, root, `${path.join('.')} ${subject ?? ''}`);
  }

  private assignment(node: Located, target: Located): void {
    const chain = target.type === 'MemberExpression' ? chainOf(target) : undefined;
    const imported = chain && this.names.importOf(chain.root);
    if (!chain || !imported || !isDropped(node)) return;
    const mayBe = this.names.isOwn(imported.specifier) && imported.name.length > 0 && !this.names.isNamespace(imported);
    if (this.names.packageOf(chain.root) || (mayBe && (isTopLevel(node) || ancestors(node).some(isSetup))))
      this.configure(node, chain.root, this.pathOf(chain.root, chain.links).join('.'));
  }

  private configure(node: Located, root: Located, what: string): void {
    const from = this.names.packageOf(root);
    const code = shorten(this.edits.code.slice(node.start, node.end));
    this.edits.note(
      node,
      'configure',
      `${CONFIGURES}${from ? packageNamed(from.specifier) : ''} ${what}`,
      this.about(node, from ? literal(from.key) : exportName(root), code),
      true,
    );
  }

  private about(node: Located, subject: string, code: string): string[] {
    return [subject, literal(this.places.file), String(this.places.lineAt(node.start)), literal(code)];
  }

  /** From the package's module to the first call, however it was imported. */
  private pathOf(root: Located, links: Chain['links']): string[] {
    const end = links.findIndex((link) => typeof link !== 'string');
    const members = links.slice(0, end < 0 ? undefined : end) as string[];
    return [...(this.names.importOf(root)?.name ?? []), ...members].filter((name) => name !== 'default');
  }

  private dynamicImport(node: Located, from: Package | undefined): void {
    if (!from) return;
    this.edits.want(from, undefined);
    this.edits.note(node, 'load', IMPORTS, [literal(from.key)], true);
  }

  /** Such as `import 'dayjs/locale/fr'`. */
  private bareImport(node: Located<ImportDeclaration>): void {
    const from = node.specifiers.length === 0 && !isType(node) ? this.names.packageAt(node.source) : undefined;
    if (!from || from.specifier === packageNamed(from.specifier)) return;
    const about = this.about(node, literal(from.key), `await import('${from.specifier}')`);
    this.edits.head.push(`${NOTE}.configure(0,${literal(TAG + CONFIGURES + from.key)},${about});`);
    this.edits.usesRecords = true;
  }

  /** A module that only hands a package's export on has no expression to note, so it is given one. */
  private reExport(node: Located<ExportNamedDeclaration>): void {
    if (isType(node)) return;
    const source = this.names.packageAt(node.source);
    const handed = node.specifiers.flatMap((each) => {
      const local = exportName(each.local);
      const imported = node.source
        ? source && { specifier: source.specifier, name: [local], from: source }
        : this.names.importNamed(local);
      return typeof imported?.from === 'object' && !isType(each)
        ? [{ each: each as Located<typeof each>, imported }]
        : [];
    });
    // In TypeScript it may be a type, which only the compiler can tell.
    const values = handed.filter(({ imported }) => !this.places.isTyped || /^[^A-Z]/.test(imported.name[0] ?? '*'));
    if (values.length === 0) return;
    const text = ({ start, end }: { start: number; end: number }): string => this.edits.code.slice(start, end);
    // In a circle of imports, another module may read the export before this one has run. So it must stay as it is.
    const mayCircle = (node.parent as Located<Program>).body.some((each) => {
      const path = Reflect.get(each, 'source')?.value;
      return path && !isType(each) && this.names.isOwn(path);
    });
    const from = node.source ? ` from ${text(node.source as Located)}` : '';
    const rest = (node.specifiers as Located[]).filter(
      (each) => mayCircle || !values.some((value) => value.each === each),
    );
    const lines = values.map(({ each, imported }) => {
      const [own, kept] = [`$millraceImport${each.start}`, `$millraceExport${each.start}`];
      const local = from ? own : exportName(each.local);
      const record = this.edits.exported(local, imported, []);
      const taken = from ? `import{${text(each.local as Located)} as ${own}}${from};` : '';
      if (mayCircle) return `${taken}${NOTE}.keep(0,${literal(TAG)},${record});`;
      return `${taken}var ${kept}=${PURE}${NOTE}.keep(${local},${literal(TAG)},${record});export{${kept} as ${text(each.exported as Located)}};`;
    });
    this.edits.replace(
      node,
      `${lines.join('')}${rest.length > 0 ? `export{${rest.map(text)}}${from};` : ''}${text(node).replace(/[^\n]/g, '')}`,
    );
  }
}

/** The `setup` option, or a function or variable of that name. */
function isSetup(node: Located): boolean {
  return (Reflect.get(node, 'key') ?? Reflect.get(node, 'id'))?.name === 'setup';
}

function chainOf(end: Located): Chain | undefined {
  const links: (string | Call)[] = [];
  for (let node = end; ; ) {
    if (Reflect.get(node, 'optional') === true) return undefined;
    if (node.type === 'CallExpression' || node.type === 'NewExpression') links.unshift(node);
    else if (node.type === 'MemberExpression' && staticKey(node) !== undefined)
      links.unshift(staticKey(node) as string);
    else return { root: node, links };
    node = (node.type === 'MemberExpression' ? node.object : node.callee) as Located;
  }
}

/** Whether a value goes somewhere that it can be had from later. */
function isKept(node: Located): boolean {
  const parent = node.parent as Located;
  if (TRANSPARENT.test(parent.type)) return Reflect.get(parent, 'test') !== node && isKept(parent);
  if (Reflect.get(parent, 'left') === node || parent.parent?.type === 'ObjectPattern') return false;
  return KEEPS.test(parent.type) && !isCalled(node) && Reflect.get(parent, 'key') !== node;
}

function isDropped(node: Located): boolean {
  const parent = node.parent as Located;
  if (parent.type === 'ArrowFunctionExpression') {
    // As in `[utc, timezone].forEach((plugin) => dayjs.extend(plugin))`, or `setup: () => dayjs.extend(utc)`.
    const holder = parent.parent as Located;
    if (holder.type === 'Property') return isSetup(holder);
    return holder.type === 'CallExpression' && staticKey(holder.callee) === 'forEach';
  }
  if (/^(Sequence|Logical|Conditional)Expression$/.test(parent.type))
    return Reflect.get(parent, 'test') !== node && Reflect.get(parent, 'left') !== node && isDropped(parent);
  return parent.type === 'ExpressionStatement';
}

function valueGivenTo(name: Located): Node | undefined {
  const holder = ancestors(name).find(({ type }) => !/^(Property|\w+Pattern|RestElement)$/.test(type));
  return holder?.type === 'VariableDeclarator'
    ? (holder.init ?? undefined)
    : holder?.type === 'AssignmentExpression'
      ? holder.right
      : undefined;
}
