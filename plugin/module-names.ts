import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { ImportDeclaration, Node } from 'estree';
import { type Name, namesIn } from '../src/functions/outer-names.js';
import { packageNamed } from '../src/functions/package-name.js';
import { ancestors, type Located } from '../src/functions/syntax.js';
import type { ParsedModule } from './parse.js';
import type { Origin, Package, Project } from './project.js';

export interface Import {
  readonly specifier: string;
  /** The export that it names. Empty for a namespace. */
  readonly name: readonly string[];
  readonly from: Origin;
}

/** What each name in a module stands for. */
export class ModuleNames {
  readonly all: readonly Name[];
  private readonly imports = new Map<string, Import>();
  private readonly namespaces = new Map<string, string[]>();
  private readonly byNode = new Map<Node, Name>();
  private readonly variables = new Map<Located | undefined, Map<string, Name[]>>();

  constructor(
    { program, nodes }: ParsedModule,
    private readonly project: Project,
    private readonly file: string,
  ) {
    this.all = namesIn(nodes);
    for (const name of this.all) {
      this.byNode.set(name.node, name);
      const own = this.variables.get(name.scope) ?? new Map<string, Name[]>();
      this.variables.set(name.scope, own);
      if (!own.get(name.node.name)?.push(name)) own.set(name.node.name, [name]);
    }
    for (const statement of program.body) if (statement.type === 'ImportDeclaration') this.addImports(statement);
  }

  packageAt(source: Node | null | undefined): Package | undefined {
    const isText = source?.type === 'Literal' && typeof source.value === 'string';
    const found = isText ? this.project.packageAt(source.value as string, this.file) : undefined;
    return typeof found === 'object' ? found : undefined;
  }

  /** Whether a specifier names one of the user's modules, or an asset. */
  isOwn(specifier: string): boolean {
    return packageNamed(specifier) !== 'millrace' && !this.project.packageAt(specifier, this.file);
  }

  importOf(node: Node): Import | undefined {
    const name = this.byNode.get(node);
    return name && !name.scope ? this.imports.get(name.node.name) : undefined;
  }

  importNamed(name: string): Import | undefined {
    return this.imports.get(name);
  }

  packageOf(node: Node): Package | undefined {
    const from = this.importOf(node)?.from;
    return typeof from === 'object' ? from : undefined;
  }

  /** Whether it is what a module nearby exports with `export * as`. */
  isNamespace({ specifier, name }: Import): boolean {
    if (!specifier.startsWith('.')) return false;
    if (!this.namespaces.has(specifier)) {
      const stem = join(dirname(this.file), specifier).replace(/\.jsx?$/, '');
      const paths = ['', '/index'].flatMap((index) =>
        ['.ts', '.tsx', '.js', '.jsx'].map((ending) => stem + index + ending),
      );
      const path = paths.find((each) => existsSync(each));
      const found = path ? [...readFileSync(path, 'utf8').matchAll(/^export \* as ([\w$]+)/gm)] : [];
      this.namespaces.set(
        specifier,
        found.map(([, each]) => each),
      );
    }
    return this.namespaces.get(specifier)?.includes(name[0]) === true;
  }

  isGlobal(node: Node): boolean {
    return this.byNode.has(node) && !this.byNode.get(node)?.scope && !this.importOf(node);
  }

  isDeclaredIn(scope: Located, name: string): boolean {
    return this.variables.get(scope)?.has(name) === true;
  }

  /** All that is done with the variable that this identifier names. */
  usesOf(node: Node): readonly Name[] {
    const name = this.byNode.get(node);
    return (name && this.variables.get(name.scope)?.get(name.node.name)) ?? [];
  }

  private addImports(declaration: ImportDeclaration): void {
    const specifier = String(declaration.source.value);
    const from = this.project.packageAt(specifier, this.file);
    for (const each of declaration.specifiers) {
      if (isType(declaration) || isType(each)) continue;
      const name =
        each.type === 'ImportSpecifier'
          ? [exportName(each.imported)]
          : each.type === 'ImportDefaultSpecifier'
            ? ['default']
            : [];
      this.imports.set(each.local.name, { specifier, name, from });
    }
  }
}

export function isType(node: object): boolean {
  return Reflect.get(node, 'importKind') === 'type' || Reflect.get(node, 'exportKind') === 'type';
}

export function exportName(node: Node): string {
  return String(Reflect.get(node, node.type === 'Identifier' ? 'name' : 'value'));
}

export function isFunction(node: Node): boolean {
  return node.type.includes('Function');
}

/** Whether it runs once, as its module loads. */
export function isTopLevel(node: Located): boolean {
  return !ancestors(node).some(
    (above) => isFunction(above) || /^(For|While|DoWhile|PropertyDefinition)/.test(above.type),
  );
}

/** The members that are read from a name by dots, as far as `most`, and the expression that they end at. */
export function membersAfter(start: Located, most = Infinity): { members: string[]; end: Located } {
  const members: string[] = [];
  let end = start;
  for (let next = end.parent; next?.type === 'MemberExpression' && members.length < most; next = end.parent) {
    if (next.object !== end || next.computed || next.optional || next.property.type !== 'Identifier' || isWritten(next))
      break;
    members.push(next.property.name);
    end = next;
  }
  return { members, end };
}

export function isCalled(node: Located): boolean {
  return Reflect.get(node.parent ?? {}, 'callee') === node || Reflect.get(node.parent ?? {}, 'tag') === node;
}

function isWritten(node: Located): boolean {
  const parent = node.parent as Located;
  if (parent.type === 'UnaryExpression') return parent.operator === 'delete';
  if (/^(Assignment|For)/.test(parent.type)) return Reflect.get(parent, 'left') === node;
  return (
    /^(UpdateExpression|ArrayPattern|RestElement)$/.test(parent.type) ||
    (parent.parent?.type === 'ObjectPattern' && Reflect.get(parent, 'value') === node)
  );
}
