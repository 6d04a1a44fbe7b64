// Gives each function and class the probe that src/functions/marked/marks.ts describes.

import type { Class, Function as FunctionNode } from 'estree';
import { type Limit, META, PROBE, writeLabel } from '../src/functions/marked/marks.js';
import { ancestors, type Located, staticKey } from '../src/functions/syntax.js';
import { type Edits, literal, PURE } from './edits.js';
import { type Import, isCalled, isFunction, isTopLevel, type ModuleNames, membersAfter } from './module-names.js';
import { directivesOf, hasDirective } from './parse.js';
import type { Places } from './places.js';

/** What a function takes from outside itself. */
interface Needs {
  /** By path: the tests of the build's constants under which it is used, of which '' always holds. */
  readonly values: Map<string, { readonly code: string; readonly guards: Set<string> }>;
  readonly packaged: Map<string, readonly [Import, members: string[]]>;
  limit?: Limit;
}

/** These call the function that they are given, and hand it to no one. Tools also expect to find some as written. */
const FRAMEWORK_CALLERS = /^(use(Layout|Insertion)?Effect|useMemo|useState|useReducer|dynamic|lazy)$/;
const GLOBAL_CALLERS = /^(setTimeout|setInterval|requestAnimationFrame|queueMicrotask|Promise)$/;
const METHOD_CALLERS = /^(then|catch|finally|addEventListener)$/;

const TEST = `typeof ${PROBE}=="function"`;

export class Probes {
  private readonly throws: Located[] = [];
  private readonly needs = new Map<Located, Needs>();

  constructor(
    nodes: readonly Located[],
    private readonly names: ModuleNames,
    private readonly edits: Edits,
  ) {
    for (const node of nodes) {
      const isClass = node.type === 'ClassDeclaration' || node.type === 'ClassExpression';
      if (isClass || (isFunction(node) && this.mayTravel(node as Located<FunctionNode>)))
        this.needs.set(node, { values: new Map(), packaged: new Map() });
    }
    for (const node of nodes) this.noteSyntax(node);
    for (const { node, scope, declares } of names.all) if (!declares) this.noteName(node, scope);
    // A view among data, such as a column's renderer, must not keep the data from travelling.
    for (const [node, { limit }] of this.needs)
      if (limit === 'view' && node.parent?.type !== 'Property') this.needs.delete(node);
  }

  /** Whether a probe lists the packages that are used at this place. */
  covers(node: Located): boolean {
    return ancestors(node).some((above) => this.needs.has(above) && !this.needs.get(above)?.limit);
  }

  write(places: Places): void {
    const { file } = places;
    for (const thrown of this.throws) {
      const line = places.lineAt(thrown.start);
      if (line > 0 && this.covers(thrown)) this.edits.around(thrown, ` ${TEST}?${PROBE}(${line}):`, '');
    }
    for (const [node, needs] of this.needs) {
      const { limit } = needs;
      const [values, packaged] = limit ? [[], []] : [[...needs.values], [...needs.packaged]];
      const paths = (list: readonly (readonly [string, unknown])[]) => list.map(([path]) => path.split('.'));
      // A method's text starts at its name.
      const isMethod = node.parent?.type === 'MethodDefinition' || Reflect.get(node.parent ?? {}, 'method') === true;
      const line = places.lineAt((isMethod ? (node.parent as Located) : node).start);
      const lastLine = Math.max(line, places.lineAt(node.end - 1));
      const args = [
        literal(writeLabel({ file, line, lastLine, values: paths(values), packaged: paths(packaged), limit })),
      ];
      const items = values.map(([, { code, guards }]) =>
        guards.has('') ? code : `${[...guards].join('||')}?${code}:0`,
      );
      if (values.length + packaged.length > 0) args.push(`[${items}]`);
      if (packaged.length > 0) {
        args.push(`function(){return[${packaged.map(([path]) => path)}]}`);
        for (const [path, [imported, members]] of packaged)
          args.push(this.edits.exported(path.split('.')[0], imported, members));
      }
      this.put(node as Located<FunctionNode | Class>, `${PURE}${PROBE}(${args})`);
    }
  }

  private put(node: Located<FunctionNode | Class>, call: string): void {
    const body = node.body as Located;
    const last = directivesOf(body as { body?: unknown }).at(-1);
    if (body.type === 'ClassBody') this.edits.insert(body.start + 1, `static ${PROBE}(){if(${TEST})return ${call}}`);
    else if (body.type === 'BlockStatement')
      this.edits.insert(last?.end ?? body.start + 1, `${last ? ';' : ''}if(${TEST})return ${call};`);
    else if (body.type === 'SequenceExpression') this.edits.around(body, `${TEST}?${call}:`, '');
    else this.edits.insert(body.start, `${TEST}?${call}:`);
  }

  private mayTravel(fn: Located<FunctionNode>): boolean {
    const parent = fn.parent as Located;
    const isSpecial = (node: Located): boolean =>
      isFunction(node) && hasDirective((node as FunctionNode).body as { body?: unknown }, /^use (?!strict$)/);
    if (!fn.body || isSpecial(fn) || ancestors(fn).some(isSpecial) || isCalled(fn)) return false;
    // Its class has a probe, and nothing else can get hold of it.
    if (parent.type === 'MethodDefinition') return parent.kind === 'method';
    if (parent.type === 'CallExpression' || parent.type === 'NewExpression') {
      const { callee } = parent;
      if (METHOD_CALLERS.test(staticKey(callee) ?? '') || FRAMEWORK_CALLERS.test(this.frameworkName(callee) ?? ''))
        return false;
      return !(callee.type === 'Identifier' && this.names.isGlobal(callee) && GLOBAL_CALLERS.test(callee.name));
    }
    // A handler of an element such as <button>.
    const element = parent.parent?.parent as { type: string; name?: { name?: string } } | undefined;
    return !(element?.type === 'JSXOpeningElement' && /^[a-z]/.test(element.name?.name ?? ''));
  }

  /** For a function of a UI framework's. */
  private frameworkName(callee: FunctionNode['body'] | { type: 'Super' }): string | undefined {
    const root = callee.type === 'MemberExpression' ? callee.object : callee;
    const imported = this.names.importOf(root);
    if (imported?.from !== 'view' || root.type !== 'Identifier') return undefined;
    return staticKey(callee) ?? (imported.name[0] === 'default' ? root.name : imported.name[0]);
  }

  private limit(node: Located, as: Limit): void {
    for (const needs of this.around(node, undefined)) if (needs.limit !== 'view') needs.limit = as;
  }

  private noteSyntax(node: Located): void {
    if (/^JSX(Element|Fragment)$/.test(node.type)) this.limit(node, 'view');
    else if (node.type === 'CallExpression') {
      if (/^(use([A-Z]|$)|jsx|createElement$|h$)/.test(this.frameworkName(node.callee) ?? '')) this.limit(node, 'view');
    } else if (node.type === 'ThrowStatement') {
      if (/^(New|Call)Expression$/.test(node.argument.type)) this.throws.push(node.argument as Located);
    } else if (node.type === 'ImportExpression') {
      if (!this.names.packageAt(node.source)) this.limit(node, 'import');
    } else if (node.type === 'MetaProperty' && node.meta.name === 'import') {
      const { members } = membersAfter(node, 2);
      if (members[0] === 'env') this.add(node, undefined, [META, ...members], ['import.meta', ...members].join('.'));
    } else if (node.type === 'ThisExpression') {
      const binds = (above: Located): boolean =>
        /^(Function|PropertyDefinition|AccessorProperty|StaticBlock)/.test(above.type);
      const binder = ancestors(node).find(binds);
      if (binder?.parent) this.add(node, binder, ['this']);
    }
  }

  private noteName(node: Located & { name: string }, scope: Located | undefined): void {
    const { name } = node;
    if (name === 'arguments') return;
    this.noteShadow(node, scope);
    const imported = this.names.importOf(node);
    if (!imported) {
      // A compiler may move a class's own name out of it.
      if (scope) this.add(node, scope.type === 'ClassExpression' ? scope.parent : scope, [name], this.listing(node));
      else if (name === 'process') this.noteProcess(node);
      return;
    }
    if (imported.from === 'excluded') {
      this.limit(node, 'excluded');
      return;
    }
    const isNamespace =
      imported.name.length === 0 || (node.parent?.type === 'MemberExpression' && this.names.isNamespace(imported));
    const { members, end } = membersAfter(node, isNamespace ? 2 : 1);
    if (this.names.packageOf(node)) {
      for (const needs of this.around(node, undefined))
        needs.packaged.set([name, ...members].join('.'), [imported, members]);
      return;
    }
    // A bundler may turn `module.name` into a variable of its own, and keeps all of a module that is named whole.
    const isData = imported.specifier.endsWith('.json') && members.length === 1 && !isCalled(end);
    const owner = [name, ...members.slice(0, isNamespace || isData ? 1 : 0)];
    this.add(node, undefined, owner);
    // An import by an alias may still be a namespace that another module has exported.
    const path = [name, ...members];
    if (path.length > owner.length) this.add(node, undefined, path, `${owner.join('.')}&&${path.join('.')}`);
  }

  /** In `(n, by = rate) => { var rate; }`, the probe would read the inner variable. */
  private noteShadow(node: Located & { name: string }, scope: Located | undefined): void {
    for (let above = node.parent; above && above !== scope; above = above.parent) {
      const needs = isFunction(above) ? this.needs.get(above) : undefined;
      const body = (above as FunctionNode).body as Located;
      if (needs && node.start < body.start && this.names.isDeclaredIn(body, node.name)) needs.limit ??= 'shadow';
    }
  }

  private listing(node: Located & { name: string }): string {
    const declared = this.names.usesOf(node).find(({ declares }) => declares)?.node.parent;
    // A compiler may inline all of a `const enum`, and leave nothing of that name.
    const isConstEnum = Reflect.get(declared ?? {}, 'const') === true;
    return isConstEnum ? `typeof ${node.name}=="undefined"?0:${node.name}` : this.pristine(node);
  }

  /** A compiler's helper replaces itself by closures full of state. A worker gets it as it was, and runs that again. */
  private pristine(node: Located & { name: string }): string {
    const { name } = node;
    const uses = name.startsWith('_') ? this.names.usesOf(node) : [];
    const helper = uses.find(({ declares }) => declares)?.node.parent;
    const writes = uses.filter(({ isWrite }) => isWrite);
    if (helper?.type !== 'FunctionDeclaration' || writes.length === 0 || !isTopLevel(helper)) return name;
    if (!writes.every((write) => ancestors(write.node).includes(helper))) return name;
    const kept = `var ${PROBE}${name}=${name};`;
    if (!this.edits.head.includes(kept)) this.edits.head.push(kept);
    return `${PROBE}${name}||${name}`;
  }

  /** Bundlers fill in `process.env.X`, some with a reference to a module of their own. */
  private noteProcess(node: Located): void {
    const { members } = membersAfter(node, 2);
    const isTested = this.names.usesOf(node).some((use) => use.node.parent?.type === 'UnaryExpression');
    if (members.length === 2 && members[0] === 'env' && !isTested) this.add(node, undefined, ['process', ...members]);
  }

  private add(node: Located, scope: Located | undefined, path: readonly string[], code = path.join('.')): void {
    const around = this.around(node, scope);
    const guard = around.length > 0 ? this.guardOf(node) : '';
    for (const { values } of around) {
      const value = values.get(path.join('.')) ?? { code, guards: new Set<string>() };
      values.set(path.join('.'), value);
      value.guards.add(guard);
    }
  }

  /** The functions and classes that have this node in them, and not its variable. */
  private around(node: Located, scope: Located | undefined): Needs[] {
    const found: Needs[] = [];
    for (let above = node.parent; above && above !== scope; above = above.parent) {
      const needs = this.needs.get(above);
      if (needs) found.push(needs);
    }
    return found;
  }

  /** What only `if (import.meta.env.DEV)` uses must be dropped from the probe too, or it would stay in the bundle. */
  private guardOf(node: Located): string {
    for (let inner = node; inner.parent; inner = inner.parent) {
      const above = inner.parent;
      const isAnd = above.type === 'LogicalExpression' && above.operator === '&&';
      const isBranch = above.type === 'IfStatement' || above.type === 'ConditionalExpression';
      const test = (isAnd ? above.left : isBranch ? above.test : undefined) as Located | undefined;
      const text =
        test && test !== inner && test.end - test.start < 80 ? this.edits.code.slice(test.start, test.end) : '';
      if (/^!?(import\.meta\.env\.\w+|process\.env\.NODE_ENV)( *[!=]==? *(["'])\w*\3)?$/.test(text))
        return `${isBranch && above.alternate === inner ? '!' : ''}(${text})`;
    }
    return '';
  }
}
