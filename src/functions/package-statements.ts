// Finds, in the text of one of the user's modules, the statements that may configure a package.

import { parse } from 'acorn';
import type { Node } from 'estree';
import { type Name, namesIn } from './outer-names.js';
import { CHANGES_ARGUMENT } from './package-setup.js';
import { ancestors, type Located, staticKey, walk } from './syntax.js';

/** What an expression stands for: a module, and members of it. */
export interface Imported {
  readonly specifier: string;
  readonly path: readonly string[];
}

/** A call of a package's function, an assignment to one of its members, or an import for its effect. */
export interface PackageStatement extends Imported {
  readonly kind: 'call' | 'assignment' | 'import';
  readonly start: number;
  readonly text: string;
  /** Its value is dropped, so it is there for its effect. */
  readonly isDropped: boolean;
  /** Its first argument, if that is a constant or a package's: it tells one plug-in from another. */
  readonly subject: string | undefined;
  /** It works on its first argument, as `_.set(row, 'a', 1)` and `addFormats(ajv)` do. */
  readonly hasTarget: boolean;
  /** The texts of the functions around it. */
  readonly within: readonly string[];
  readonly owner: Owner;
}

/** What runs some code: '' for the module itself, or a function's name. Undefined in a callback or a method. */
export type Owner = string | undefined;

export interface ModuleStatements {
  readonly statements: readonly PackageStatement[];
  readonly calls: readonly (readonly [owner: Owner, callee: string])[];
}

const LOADER = /^(require|__require|__vite_ssr_import__|__vite_ssr_dynamic_import__)$/;
const INTEROP = /^_*(toESM|importDefault|importStar|interopRequire\w+|interopNamespace\w*)$/;

export function statementsIn(source: string): ModuleStatements {
  for (const sourceType of ['module', 'script'] as const) {
    try {
      const options = { ecmaVersion: 'latest', sourceType, allowReturnOutsideFunction: true } as const;
      return new ModuleReader(source, parse(source, options) as unknown as Located).read();
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
    }
  }
  return { statements: [], calls: [] };
}

class ModuleReader {
  private readonly nodes: Located[] = [];
  private readonly names = new Map<Node, Name>();
  private readonly declarations = new Map<string, Name[]>();

  constructor(
    private readonly source: string,
    program: Located,
  ) {
    // Scope analysis is for functions, and a static block holds variables as a module does.
    walk(Object.assign(program, { type: 'StaticBlock' }), (node) => this.nodes.push(node) > 0);
    for (const name of namesIn(this.nodes)) {
      this.names.set(name.node, name);
      const { parent } = name.node;
      if (!name.declares && !(parent?.type.startsWith('Import') && Reflect.get(parent, 'local') === name.node))
        continue;
      if (!this.declarations.get(name.node.name)?.push(name)) this.declarations.set(name.node.name, [name]);
    }
  }

  read(): ModuleStatements {
    const statements = this.nodes.flatMap((node) => this.statement(node) ?? []).sort((a, b) => a.start - b.start);
    const calls = this.nodes.flatMap((node) => {
      const callee = node.type === 'CallExpression' ? unwrap(node.callee) : undefined;
      const name =
        callee?.type === 'Identifier'
          ? callee.name
          : callee?.type === 'MemberExpression' && this.imported(callee)?.path.at(-1);
      return name ? [[ownerOf(node), name] as const] : [];
    });
    return { statements, calls };
  }

  private statement(node: Located): PackageStatement | undefined {
    const loaded =
      node.type === 'ImportDeclaration' && node.specifiers.length === 0 ? String(node.source.value) : loadedBy(node);
    const call = node.type === 'CallExpression' ? node : undefined;
    const target =
      node.type === 'AssignmentExpression' && node.left.type === 'MemberExpression' ? node.left : call?.callee;
    const imported = loaded === undefined ? target && this.imported(target) : { specifier: loaded, path: [] };
    if (!imported) return undefined;
    const [first, second] = loaded === undefined ? (call?.arguments ?? []) : [];
    const given = first && this.imported(first);
    const subject =
      first?.type === 'Literal' ? String(first.value) : given && [bare(given.specifier), ...given.path].join('.');
    const made = first && this.declarationOf(first)?.parent;
    const isInstance =
      made?.type === 'VariableDeclarator' && made.init?.type === 'NewExpression' && imported.path.length < 2;
    const isChanged =
      second !== undefined && subject === undefined && CHANGES_ARGUMENT.test(imported.path.at(-1) ?? '');
    return {
      ...imported,
      kind: loaded !== undefined ? 'import' : call ? 'call' : 'assignment',
      // A compiler's `(0, module.name)` has no place in the user's source.
      start: call && loaded === undefined ? (unwrap(call.callee) as Located).start : node.start,
      text: this.source.slice(node.start, node.end),
      isDropped: node.type === 'ImportDeclaration' || isDropped(node) || (loaded !== undefined && this.isUnused(node)),
      subject: loaded === undefined ? subject : bare(loaded),
      hasTarget:
        isChanged ||
        (isInstance && unwrap(call?.callee ?? node).type === 'Identifier') ||
        (isInstance && /^add/.test(imported.path[0] ?? 'add')),
      within: ancestors(node).flatMap(({ type, start, end }) =>
        type.includes('Function') ? this.source.slice(start, end) : [],
      ),
      owner: ownerOf(node),
    };
  }

  /** esbuild gives a name even to an import that is only for its effect. */
  private isUnused({ parent }: Located): boolean {
    const name = parent?.type === 'VariableDeclarator' && parent.id.type === 'Identifier' ? parent.id.name : '';
    return name.startsWith('import_') && [...this.names.values()].filter(({ node }) => node.name === name).length === 1;
  }

  private declarationOf(node: Node): Located | undefined {
    const name = this.names.get(node);
    return name && this.declarations.get(name.node.name)?.find(({ scope }) => scope === name.scope)?.node;
  }

  private imported(wrapped: Node, depth = 0): Imported | undefined {
    const node = unwrap(wrapped);
    const specifier = loadedBy(node);
    if (specifier !== undefined) return { specifier, path: [] };
    if (node.type === 'MemberExpression') return member(this.imported(node.object, depth), staticKey(node) ?? '[]');
    const declared = depth < 8 ? this.declarationOf(node) : undefined;
    return declared && this.bound(declared, depth + 1);
  }

  /** What a declared name, or a pattern around one, is given. */
  private bound(pattern: Located, depth: number): Imported | undefined {
    const parent = pattern.parent as Located;
    const keyOf = (key: Node): string => String(Reflect.get(key, key.type === 'Identifier' ? 'name' : 'value'));
    if (parent.parent?.type === 'ImportDeclaration') {
      const module = { specifier: String(parent.parent.source.value), path: [] };
      return parent.type === 'ImportSpecifier' ? member(module, keyOf(parent.imported)) : module;
    }
    if (parent.type === 'Property') return member(this.bound(parent.parent as Located, depth), keyOf(parent.key));
    return parent.type === 'VariableDeclarator' && parent.init ? this.imported(parent.init, depth) : undefined;
  }
}

function member(owner: Imported | undefined, key: string): Imported | undefined {
  return owner && (key === 'default' ? owner : { ...owner, path: [...owner.path, key] });
}

function bare(specifier: string): string {
  return specifier.replace(/^.*\/node_modules\/|\.[cm]?js$/g, '');
}

function loadedBy(node: Node): string | undefined {
  const isLoader = node.type === 'CallExpression' && node.callee.type === 'Identifier' && LOADER.test(node.callee.name);
  const argument = node.type === 'ImportExpression' ? node.source : isLoader ? node.arguments[0] : undefined;
  return argument?.type === 'Literal' ? String(argument.value) : undefined;
}

/** Looks past what compilers put around an import. */
function unwrap(node: Node): Node {
  if (node.type === 'AwaitExpression') return unwrap(node.argument);
  if (node.type === 'ChainExpression') return unwrap(node.expression);
  if (node.type === 'SequenceExpression') return unwrap(node.expressions.at(-1) as Node);
  const isInterop =
    node.type === 'CallExpression' && node.callee.type === 'Identifier' && INTEROP.test(node.callee.name);
  return isInterop && node.arguments[0] ? unwrap(node.arguments[0]) : node;
}

function isDropped(node: Located): boolean {
  const parent = node.parent as Located;
  if (parent.type === 'SequenceExpression' && parent.expressions.at(-1) !== node) return true;
  // As in `[utc, timezone].forEach((plugin) => dayjs.extend(plugin))`.
  if (parent.type === 'ArrowFunctionExpression') return isLoopBody(parent);
  if (/^(Await|Chain|Sequence|Logical|Conditional)Expression$/.test(parent.type)) return isDropped(parent);
  // As in `marked.use(a).use(b)`, where each call gives the package back.
  const call = parent.parent;
  const isChained = call?.type === 'CallExpression' && call.callee === parent && node.type === 'CallExpression';
  if (isChained && staticKey(parent) !== undefined && staticKey(parent) === staticKey(node.callee))
    return isDropped(call);
  return parent.type === 'ExpressionStatement';
}

function isLoopBody({ parent }: Located): boolean {
  return parent?.type === 'CallExpression' && staticKey(parent.callee) === 'forEach';
}

function ownerOf(node: Located): Owner {
  const fn = ancestors(node).find(({ type }) => type.includes('Function'));
  const parent = fn?.parent;
  if (!fn || !parent) return '';
  // A function that is a whole statement is a module runner's wrapper, and one that is called at once is no callback.
  const isRun = parent.type === 'ExpressionStatement' || Reflect.get(parent, 'callee') === fn || isLoopBody(fn);
  const isWrapper = parent.type === 'ArrowFunctionExpression' && parent.parent?.type === 'ExpressionStatement';
  if (isRun || isWrapper) return ownerOf(fn);
  const named =
    parent.type === 'CallExpression' && Reflect.get(parent.callee, 'name') === '__name' ? parent.parent : parent;
  const id = fn.type === 'FunctionDeclaration' ? fn.id : named?.type === 'VariableDeclarator' ? named.id : undefined;
  return id?.type === 'Identifier' ? id.name : undefined;
}

export { packageNamed } from './package-name.js';
