// The loader, for webpack and Turbopack. Both build a worker for `new Worker(new URL(…))`, and it writes that worker's entry.

import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { clientModulesOfNext, crawl, type Resolve } from '../crawl.js';
import { literal, type Wanted } from '../edits.js';
import { type Options, Project } from '../project.js';
import { transform } from '../transform.js';
import { entryOf, STARTER, signatureOf } from '../worker-entry.js';

/** One of webpack's. It keeps `buildInfo` in its cache. */
export interface Module {
  readonly type?: string;
  readonly buildInfo?: { millraceWanted?: readonly Wanted[]; millraceEntry?: string };
  identifier(): string;
}

interface LoaderContext {
  readonly rootContext: string;
  readonly resourcePath: string;
  readonly resourceQuery?: string;
  readonly mode?: string;
  readonly _compiler?: object;
  readonly _module?: Module;
  sourceMap?: boolean;
  getOptions(): Options;
  getResolve(options: object): Resolve;
  addDependency(file: string): void;
  emitWarning(warning: Error): void;
  async(): (error: unknown, code?: string, map?: object) => void;
}

/** webpack gives a strict ES module another view of CommonJS, so the entry is of the same kind as the user's modules. */
export const ENTRY_FILES = ['js', 'mjs'].map((ending) => join(__dirname, `worker/entry.${ending}`));
const ENTRY_QUERY = '?millrace-worker';
/** The packages of each compiler that has the webpack plugin. */
export const wantedBy = new WeakMap<object, readonly Wanted[]>();
const projects = new Map<string, Project>();

export function loader(this: LoaderContext, code: string, map?: object | string): void {
  const done = this.async();
  const options = this.getOptions();
  const id = `${this.rootContext} ${options.exclude}`;
  const project = projects.get(id) ?? new Project(this.rootContext, options);
  projects.set(id, project);
  const origin = typeof map === 'string' ? JSON.parse(map) : (map ?? undefined);
  if (this.resourceQuery === ENTRY_QUERY) {
    workerEntry(this, project).then((entry) => done(null, entry), done);
    return;
  }
  const file = this.resourcePath;
  const isScript = this._module?.type?.startsWith('javascript') ?? true;
  // Turbopack runs loaders only on the files that its rule names, so there the module itself stands in for the entry.
  const entry = wantedBy.has(this._compiler ?? {})
    ? pathFrom(file, ENTRY_FILES[Number(this._module?.type === 'javascript/esm')])
    : `./${basename(file)}`;
  const marked =
    isScript && project.isOwn(file)
      ? transform({
          project,
          file,
          code,
          origin: origin ?? (existsSync(file) && readFileSync(file, 'utf8') === code ? undefined : 'lost'),
          specifierFor: (path) => pathFrom(file, path),
          linkArguments: `function(){return new Worker(new URL(${JSON.stringify(entry + ENTRY_QUERY)},import.meta.url),{name:"millrace"})}`,
          isHot: this.mode !== 'production',
          warn: (message) => this.emitWarning(new Error(message)),
        })
      : undefined;
  if (this._module?.buildInfo) this._module.buildInfo.millraceWanted = marked?.wanted;
  done(null, marked?.code ?? code, marked?.mapToSource() ?? origin);
}

/** Asks the compilers ahead of this loader for their maps, which the lines in errors come from. */
loader.pitch = function (this: LoaderContext): void {
  this.sourceMap = true;
};

async function workerEntry(context: LoaderContext, project: Project): Promise<string> {
  const resolve = context.getResolve({ dependencyType: 'esm', fullySpecified: false });
  const file = context.resourcePath;
  // A loader by itself sees one module at a time, so it finds the app's packages by following imports.
  const wanted =
    wantedBy.get(context._compiler ?? {}) ??
    (await crawl([file, ...clientModulesOfNext(project)], project, resolve, (each) => context.addDependency(each)));
  if (context._module?.buildInfo) context._module.buildInfo.millraceEntry = signatureOf(wanted);
  const specifiers = await Promise.all(
    wanted.map(async ({ specifier, directory, importer }) => {
      const here = project.packageAt(specifier, file);
      const isSame = typeof here === 'object' && here.directory === directory;
      return isSame ? specifier : pathFrom(file, await resolve(dirname(importer), specifier));
    }),
  );
  // Both bundlers drop the exports that such a pattern does not name.
  const loading = ({ names }: Wanted, index: number): string => {
    const module = `import(${literal(specifiers[index])})`;
    if (names.has('*') || context.mode !== 'production') return `() => ${module}`;
    const pattern = `{${[...names].map((name, at) => `${literal(name)}: $${at}`)}}`;
    return `async () => { const ${pattern} = await ${module}; return ${pattern}; }`;
  };
  return entryOf(wanted, loading) + STARTER;
}

function pathFrom(file: string, target: string): string {
  return `./${relative(dirname(file), target).replaceAll('\\', '/')}`;
}
