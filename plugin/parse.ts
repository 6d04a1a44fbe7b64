import { tsPlugin } from '@sveltejs/acorn-typescript';
import { Parser } from 'acorn';
import type { Program } from 'estree';
import type { Located } from '../src/functions/syntax.js';

export interface ParsedModule {
  readonly program: Located<Program>;
  /** Every node that is still there once types are gone, in order, and linked to its parent. */
  readonly nodes: readonly Located[];
}

const TYPED = Parser.extend(tsPlugin());
const TYPED_JSX = Parser.extend(tsPlugin({ jsx: true }));

const TYPE_FIELD = /^(parent|loc|typeAnnotation|(super)?[tT]ype(Parameters|Arguments)|returnType|implements)$/;
const TYPE_NODE =
  /^TS(Interface|TypeAlias|Declare|IndexSignature|EnumMember|ImportEquals|NamespaceExport|Abstract|EmptyBody)/;

/** Reads JavaScript or TypeScript, with or without JSX. It throws a SyntaxError for anything else. */
export function parseModule(code: string, file: string): ParsedModule {
  const parsers = /\.[cm]?ts$/.test(file) ? [TYPED] : /\.[jt]sx$/.test(file) ? [TYPED_JSX] : [Parser, TYPED_JSX];
  let failure: unknown;
  for (const sourceType of ['module', 'script'] as const) {
    for (const parser of parsers) {
      try {
        const options = { ecmaVersion: 'latest', sourceType, allowReturnOutsideFunction: true } as const;
        const program = parser.parse(code, { ...options, locations: parser !== Parser }) as unknown as Located<Program>;
        return { program, nodes: valueNodes(program) };
      } catch (error) {
        if (!(error instanceof SyntaxError)) throw error;
        failure ??= error;
      }
    }
  }
  // The parser does not know `<const T>` in an interface's method. The word means nothing to the plugin.
  const { pos } = failure as { pos?: number };
  if (pos && /^const\s/.test(code.slice(pos, pos + 6)) && /[<,]$/.test(code.slice(0, pos).trimEnd()))
    return parseModule(`${code.slice(0, pos)}     ${code.slice(pos + 5)}`, file);
  throw failure;
}

/** Scope analysis is for functions, and knows no TypeScript. So each node is given the nearest type that it does know. */
function valueNodes(program: Located): Located[] {
  const nodes: Located[] = [];
  const pending = [Object.assign(program, { type: 'StaticBlock' }) as Located];
  for (let node = pending.pop(); node; node = pending.pop()) {
    nodes.push(node);
    const fields = node as unknown as Record<string, unknown>;
    if (fields.type === 'TSModuleBlock') fields.type = 'BlockStatement';
    if (Array.isArray(fields.params)) fields.params = fields.params.map((each) => each.parameter ?? each);
    if (/^(ImportDeclaration|ExportAllDeclaration|ExportSpecifier)$/.test(node.type)) continue;
    const children: Located[] = [];
    for (const field in fields) {
      const value = fields[field];
      if (typeof value !== 'object' || value === null || TYPE_FIELD.test(field)) continue;
      for (const child of Array.isArray(value) ? value : [value]) {
        if (typeof child?.type === 'string' && !child.declare && !TYPE_NODE.test(child.type)) children.push(child);
      }
    }
    for (const child of children.sort((a, b) => b.start - a.start)) {
      child.parent = node;
      pending.push(child);
    }
  }
  return nodes;
}

/** The strings, such as 'use client', that a module or a function's body starts with. */
export function directivesOf(body: { readonly body?: unknown }): Located[] {
  return Array.isArray(body.body) ? body.body.filter((statement) => typeof statement.directive === 'string') : [];
}

export function hasDirective(body: { readonly body?: unknown }, pattern: RegExp): boolean {
  return directivesOf(body).some((statement) => pattern.test(Reflect.get(statement, 'directive')));
}
