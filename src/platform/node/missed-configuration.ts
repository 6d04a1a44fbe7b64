import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { factsOf } from '../../functions/function-facts.js';
import { isLazy } from '../../functions/lazy-variables.js';
import { sourceOf } from '../../functions/members.js';
import { packageNamed, packageOf } from '../../functions/package-name.js';
import { CONFIGURING, missedSetup, shorten } from '../../functions/package-setup.js';
import { type ModuleStatements, type PackageStatement, statementsIn } from '../../functions/package-statements.js';
import type { BundleCode, Notice, Position, Reach } from '../../functions/scope-reader.js';
import type { Use } from '../../functions/use.js';
import type { InspectorSession, Script } from './inspector-session.js';
import type { PackageExports } from './package-exports.js';
import { pathOf, positionIn } from './script-positions.js';

/** The folder of this library's own code, where it is not in node_modules. */
const OWN = /[\\/]dist[\\/](cjs|node)[\\/][^\\/]*$/;

interface UserModule {
  readonly file: string;
  readonly script: Script;
  found?: ModuleStatements;
}

type Found = PackageStatement & { readonly module: UserModule };

/** Reads the user's modules for what they do to the packages that callbacks use, which a worker's own copies lack. */
export class MissedConfiguration {
  private readonly modules = new Map<string, UserModule>();
  private readonly notices = new Map<string, Notice>();
  private scriptsSeen = -1;
  private doubts = 0;

  constructor(
    private readonly session: InspectorSession,
    private readonly packages: PackageExports,
  ) {}

  /** `scripts` is how many are known to be loaded. They are listed again only when that has changed. */
  missedBy(bundle: BundleCode, setup: Reach | undefined, scripts: number): Notice[] {
    const bundles = setup ? [bundle, setup] : [bundle];
    const used = new Set(
      bundles.flatMap(({ modules }) =>
        modules.flatMap(({ specifier, from }) => (from ? packageNamed(specifier) : packageOf(specifier)) ?? []),
      ),
    );
    used.delete('millrace');
    if (used.size === 0) return [];
    if (scripts !== this.scriptsSeen) this.list();
    this.scriptsSeen = scripts;
    const all = this.statementsOn(used);
    const candidates = all.filter((statement) => statement.isDropped && this.configures(statement));
    if (candidates.length === 0) return [];
    const sources = [...bundle.copied.map(({ fn }) => sourceOf(fn)), ...(setup?.sources ?? [])];
    const imported = bundles.flatMap(({ modules }) =>
      modules.flatMap(({ specifier, from }) => (from ? stem(resolve(dirname(from), specifier)) : [])),
    );
    // A method's text has its name ahead of what the parser takes for the function.
    const repeated = all.filter(
      ({ within, module }) =>
        imported.includes(stem(module.file)) || within.some((text) => sources.some((source) => source.endsWith(text))),
    );
    const missed = candidates.filter((statement) => !repeated.some((other) => repeats(other, statement)));
    return this.thoseRun(missed).map((statement) => this.noticeOf(statement));
  }

  /** The text shows what a module calls as it loads. V8 knows of the rest, such as a handler or a method. */
  private thoseRun(statements: readonly Found[]): Found[] {
    const called = this.calledOnLoad();
    const isKnown = (statement: Found): boolean => called.has(statement.owner) || this.notices.has(keyOf(statement));
    if (statements.every(isKnown)) return [...statements];
    // One that never runs must not cost every job a walk of the heap.
    const hasRun = Number.isInteger(Math.log2(++this.doubts)) ? this.session.functionsRun() : undefined;
    return statements.filter((each) => isKnown(each) || hasRun?.(each.module.script.scriptId, each.start));
  }

  private list(): void {
    const isNew = ({ scriptId, url }: Script): boolean => {
      const file = pathOf(url) ?? '';
      return isAbsolute(file) && !packageOf(file) && !OWN.test(file) && !this.modules.has(scriptId);
    };
    for (const script of this.session.scripts(isNew)) {
      if (script.source) this.modules.set(script.scriptId, { file: pathOf(script.url) as string, script });
    }
  }

  /** Only the modules that name one of the packages are parsed. */
  private statementsOn(used: ReadonlySet<string>): Found[] {
    return [...this.modules.values()].flatMap((module) => {
      if (![...used].some((name) => mentions(module, name))) return [];
      const statements = read(module).statements.filter(({ specifier }) => used.has(packageNamed(specifier) ?? ''));
      return statements.map((statement) => ({ ...statement, module }));
    });
  }

  /** The names of the functions that a module calls as it loads, and of those that they call. */
  private calledOnLoad(): Set<string | undefined> {
    const owners = [...this.modules.values()].flatMap(
      ({ found }) => found?.statements.flatMap(({ owner, isDropped }) => (isDropped && owner) || []) ?? [],
    );
    const callers = [...this.modules.values()].filter(
      (module) => module.found || owners.some((name) => module.script.source?.includes(name)),
    );
    const calls = callers.flatMap((module) => read(module).calls);
    const run = new Set<string | undefined>(['']);
    for (const name of run) for (const [owner, callee] of calls) if (owner === name) run.add(callee);
    return run;
  }

  private configures({ kind, specifier, path, hasTarget }: Found): boolean {
    const name = packageNamed(specifier);
    if (kind !== 'call') return kind === 'assignment' || specifier !== name;
    if (hasTarget) return false;
    if (CONFIGURING.test(path.at(-1) ?? '')) return true;
    const follow = (root: unknown): unknown => path.reduce((owner, key) => Object(owner)[key], root);
    const roots = this.packages.modulesOf(name).flatMap((root) => [root, Reflect.get(root, 'default')]);
    const callee = roots.map(follow).find((value) => typeof value === 'function');
    return callee !== undefined && keepsState(callee as object);
  }

  private noticeOf(found: Found): Notice {
    const { module, start, text, specifier, kind } = found;
    const key = keyOf(found);
    if (!this.notices.has(key)) {
      const lines = (module.script.source as string).slice(0, start).split('\n');
      const site = positionIn(module.script, lines.length - 1, (lines.at(-1) as string).length);
      const code = kind === 'import' ? loading(specifier, text, module.file) : shorten(asWritten(module, site) ?? text);
      this.notices.set(key, missedSetup(packageNamed(specifier), code, site));
    }
    return this.notices.get(key) as Notice;
  }
}

function keyOf({ module, start }: Found): string {
  return `${module.script.scriptId} ${start}`;
}

function read(module: UserModule): ModuleStatements {
  module.found ??= statementsIn(module.script.source as string);
  return module.found;
}

function mentions({ script }: UserModule, name: string): boolean {
  return [`'${name}`, `"${name}`, `/node_modules/${name}/`].some((text) => script.source?.includes(text));
}

function stem(file: string): string {
  return file.replace(/\.[cm]?[jt]s$/, '');
}

function repeats(again: Found, first: Found): boolean {
  const name = ({ specifier, path, kind }: Found): string => `${kind} ${packageNamed(specifier)} ${path}`;
  return name(again) === name(first) && (again.subject === first.subject || !again.subject || !first.subject);
}

/** Whether a function, whatever its name, assigns to its module's variables or to their members. */
function keepsState(fn: object): boolean {
  const isWritten = ({ written, members }: Use): boolean => written === true || [...members.values()].some(isWritten);
  return [...(factsOf(fn, undefined).analysis?.free ?? [])].some(([name, { assigned, use }]) =>
    assigned ? !isLazy(sourceOf(fn), name) : isWritten(use),
  );
}

/** A compiler renames imports, so the statement is quoted from the user's file. */
function asWritten({ script }: UserModule, site: Position): string | undefined {
  if (!script.sourceMapURL || !existsSync(site.file)) return undefined;
  const rest = readFileSync(site.file, 'utf8')
    .split('\n')
    .slice(site.line - 1)
    .join('\n')
    .slice(site.column - 1);
  let depth = 0;
  // Strings are taken whole, so that the brackets in them do not count.
  for (const { 0: token, index } of rest.matchAll(/(['"`])(?:\\.|(?!\1)[^\\])*\1|\/\/|[()[\]{};\n]/g)) {
    if ('([{'.includes(token)) depth++;
    else if (')]}'.includes(token) ? --depth < 0 : depth === 0 && /^[;\n/]/.test(token))
      return rest.slice(0, index).trim();
  }
  return rest;
}

/** It must load the same build of the package. Workers have no loader that would supply a file's ending. */
function loading(specifier: string, text: string, file: string): string {
  if (text.startsWith('require')) return `require('${specifier}')`;
  const folders = createRequire(file).resolve.paths(specifier) ?? [];
  const hasExports = (folder: string): boolean => {
    const manifest = join(folder, packageNamed(specifier) ?? '', 'package.json');
    return existsSync(manifest) && 'exports' in JSON.parse(readFileSync(manifest, 'utf8'));
  };
  const lacksEnding = folders.some((folder) => existsSync(join(folder, `${specifier}.js`)) && !hasExports(folder));
  return `await import('${specifier}${lacksEnding ? '.js' : ''}')`;
}
