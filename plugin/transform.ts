import { join } from 'node:path';
import remapping, { type SourceMapInput } from '@jridgewell/remapping';
import type { SourceMap } from 'magic-string';
import { Edits, EXPORTED, literal, NOTE, type Wanted } from './edits.js';
import { exportName, isTopLevel, isType, ModuleNames, membersAfter } from './module-names.js';
import { PackageUses } from './package-uses.js';
import { directivesOf, hasDirective, type ParsedModule, parseModule } from './parse.js';
import { Places } from './places.js';
import { Probes } from './probes.js';
import { DIST, type Project } from './project.js';
import { serverOnly } from './server-only.js';

export interface Request {
  readonly project: Project;
  readonly file: string;
  readonly code: string;
  /** The map of an earlier compiler, or 'lost' if one has changed the code and gave none. */
  readonly origin?: object | 'lost';
  /** How this module imports the file at a path. */
  specifierFor(path: string): string;
  /** The arguments of `link`, as code. */
  readonly linkArguments: string;
  /** Whether the module may run again, under hot reload. */
  readonly isHot?: boolean;
  warn(message: string): void;
}

export interface Marked {
  readonly code: string;
  /** To the code that was given, and to what `origin` leads to. */
  map(): SourceMap;
  mapToSource(): object;
  readonly wanted: readonly Wanted[];
  /** Whether it makes contexts, and so tells Millrace where the packages are. */
  readonly isLinked: boolean;
}

export interface Survey {
  readonly wanted: readonly Wanted[];
  /** The specifiers of all the modules that it loads. */
  readonly imports: readonly string[];
}

const RECORDS = join(DIST, 'browser', 'marks.js');
const LINK = '$millraceLink';

/** Marks one of the user's modules. Undefined if it is to be left as it is. */
export function transform(request: Request): Marked | undefined {
  const { project, file, code } = request;
  const module = read(request);
  if (!module) return undefined;
  const { program, nodes, names } = module;
  const edits = new Edits(code);
  const places = new Places(project.nameOf(file), /\.[cm]?tsx?$/.test(file), code, request.origin);
  const probes = new Probes(nodes, names, edits);
  probes.write(places);
  const isModule = program.body.some(({ type }) => /^(Import|Export)/.test(type));
  if (isModule) new PackageUses(names, probes, edits, places).write(nodes);

  const head = edits.head;
  if (edits.usesRecords)
    head.unshift(`import{exported as ${EXPORTED},note as ${NOTE}}from${literal(request.specifierFor(RECORDS))};`);
  const isLinked = makesContexts(nodes, names);
  if (isLinked) {
    head.push(isModule ? `import{link as ${LINK}}from"millrace/link";` : `var ${LINK}=require("millrace/link").link;`);
    head.push(`${LINK}(${request.linkArguments});`);
    if (request.isHot) nameContexts(nodes, names, edits, places.file);
  }
  const text = edits.apply();
  // On a line that is there already, and after the comments that tools look for at the top.
  const directives = directivesOf(program);
  const first = program.body[directives.length] as { start?: number; decorators?: { start: number }[] } | undefined;
  const start = Math.min(first?.start ?? code.length, first?.decorators?.[0]?.start ?? Infinity);
  if (head.length > 0) text.prependRight(start, `${directives.length > 0 ? ';' : ''}${head.join('')}`);
  const map = (): SourceMap => text.generateMap({ source: file, includeContent: true, hires: 'boundary' });
  const { origin } = request;
  return {
    code: text.toString(),
    map,
    mapToSource: () => ({
      ...(typeof origin === 'object' ? remapping([map(), origin] as SourceMapInput[], () => null) : map()),
    }),
    wanted: [...edits.wanted.values()],
    isLinked,
  };
}

/** All that a module may want of packages once it is compiled. Undefined if the browser does not get it. */
export function survey(code: string, file: string, project: Project): Survey | undefined {
  const module = read({ code, file, project, warn() {} });
  if (!module) return undefined;
  const { nodes, names } = module;
  const edits = new Edits(code);
  for (const node of nodes) {
    const from = names.packageOf(node) ?? (node.type === 'ImportExpression' ? names.packageAt(node.source) : undefined);
    if (from)
      edits.want(
        from,
        names.importOf(node)?.name[0] ?? (node.type === 'Identifier' ? membersAfter(node).members[0] : undefined),
      );
    if (node.type !== 'ExportNamedDeclaration' || isType(node)) continue;
    for (const each of node.specifiers.filter((specifier) => !isType(specifier))) {
      const imported = node.source
        ? { from: names.packageAt(node.source), name: [exportName(each.local)] }
        : names.importNamed(exportName(each.local));
      if (typeof imported?.from === 'object') edits.want(imported.from, imported.name[0]);
    }
  }
  const imports = nodes.flatMap((node) => {
    const isRequire = node.type === 'CallExpression' && Reflect.get(node.callee, 'name') === 'require';
    const source = isRequire ? node.arguments[0] : Reflect.get(node, 'source');
    return typeof source?.value === 'string' && !isType(node) ? [source.value] : [];
  });
  return { wanted: [...edits.wanted.values()], imports };
}

function read({
  code,
  file,
  project,
  warn,
}: Pick<Request, 'code' | 'file' | 'project' | 'warn'>): (ParsedModule & { names: ModuleNames }) | undefined {
  let parsed: ParsedModule;
  try {
    parsed = parseModule(code, file);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    warn(`Millrace cannot read ${file}: ${error.message}. Its functions will need capture() to run in workers.`);
    return undefined;
  }
  if (hasDirective(parsed.program, /^use (server|cache)/)) return undefined;
  const names = new ModuleNames(parsed, project, file);
  const dropped = serverOnly(parsed, names);
  const nodes = parsed.nodes.filter(
    (node) => !dropped.some(({ start, end }) => node.start >= start && node.end <= end),
  );
  return { program: parsed.program, nodes, names };
}

function isCreateContext(node: ParsedModule['nodes'][number], names: ModuleNames): boolean {
  const isMember = node.type === 'MemberExpression';
  const imported = names.importOf(isMember ? node.object : node);
  return (
    imported?.specifier === 'millrace' &&
    (isMember ? Reflect.get(node.property, 'name') : imported.name[0]) === 'createContext'
  );
}

function makesContexts(nodes: ParsedModule['nodes'], names: ModuleNames): boolean {
  return nodes.some((node) => {
    if (node.type === 'CallExpression' && Reflect.get(node.callee, 'name') === 'require')
      return Reflect.get(node.arguments[0] ?? {}, 'value') === 'millrace';
    const isHandedOn =
      /^(ImportExpression|Export(All|Named)Declaration)$/.test(node.type) && Reflect.get(node, 'exportKind') !== 'type';
    return isHandedOn ? Reflect.get(node, 'source')?.value === 'millrace' : isCreateContext(node, names);
  });
}

/** When a module runs again, the context that it made the last time gives up its workers. */
function nameContexts(nodes: ParsedModule['nodes'], names: ModuleNames, edits: Edits, file: string): void {
  const calls = nodes.filter(
    (node) => node.type === 'CallExpression' && isCreateContext(node.callee as typeof node, names) && isTopLevel(node),
  );
  for (const [index, call] of calls.entries()) {
    const name = `function(c){var f=c[Symbol.for("millrace.madeIn")];if(f)f.call(c,${literal(`${file}:${index}`)},{});return c}`;
    edits.around(call, `Object(${name})(`, ')');
  }
}
