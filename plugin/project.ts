import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { packageNamed, packageOf } from '../src/functions/package-name.js';

export interface Options {
  readonly exclude?: readonly (string | RegExp)[];
}

/** An import of a package that workers can load too. */
export interface Package {
  readonly key: string;
  readonly specifier: string;
  readonly directory: string;
  /** A module that imports it, from which it can be resolved again. */
  readonly importer: string;
}

/** 'view' is a UI framework, or a package that is built on one. Undefined is the user's own code, or an asset. */
export type Origin = Package | 'view' | 'excluded' | undefined;

const FRAMEWORK =
  /^(react|react-dom|next|preact|vue|nuxt|svelte|solid-js|lit|@angular\/core|@sveltejs\/kit|vite|webpack)$/;
/** Compilers add imports of these to the user's code, so they travel as that code does. */
const COMPILER_HELPERS = /^(@babel\/runtime|@swc\/helpers|@oxc-project\/runtime|tslib)$/;
const POLYFILL = /^(core-js|regenerator-runtime|server-only|client-only)$/;
const NO_SCRIPT = /[?!]|\.(css|s[ac]ss|less|json|svg|png|jpe?g|gif|webp|woff2?|wasm|csv|txt|html)$/;
export const SCRIPT = /\.[cm]?[jt]sx?$/;

/** The folder of the built package, whose own code needs no marks. */
export const DIST = dirname(__dirname);

/** Tells the user's own modules from packages. */
export class Project {
  private readonly manifests = new Map<string, { directory: string; version: string; isView: boolean } | undefined>();
  private readonly exclude: readonly (string | RegExp)[];

  constructor(
    readonly root: string,
    options: Options = {},
  ) {
    const { exclude = [], ...others } = options;
    const isValid =
      Array.isArray(exclude) && exclude.every((each) => typeof each === 'string' || each instanceof RegExp);
    if (!isValid || Object.keys(others).length > 0)
      throw new TypeError(
        "Millrace's plugin has one option, exclude, which is an array of strings and regular expressions.",
      );
    this.exclude = exclude;
  }

  isOwn(file: string): boolean {
    const name = packageOf(file);
    const isLibrary = name ? !COMPILER_HELPERS.test(name) : /[\\/]node_modules[\\/]/.test(file);
    return !isLibrary && !file.startsWith('\0') && relative(DIST, file).startsWith('..') && !this.excludes(file);
  }

  /** As errors show it. */
  nameOf(file: string): string {
    return relative(this.root, file).replaceAll('\\', '/');
  }

  packageAt(request: string, importer: string): Origin {
    // Under webpack, Next.js sends the imports of some packages through a loader that skips their index.
    const specifier = request.replace(/^__barrel_optimize__.*!=!/, '');
    const name = packageNamed(specifier);
    if (!name || name === 'millrace' || NO_SCRIPT.test(specifier) || COMPILER_HELPERS.test(name)) return undefined;
    if (FRAMEWORK.test(name)) return 'view';
    const found = POLYFILL.test(name) ? undefined : this.installed(name, dirname(importer));
    if (!found) return undefined;
    if (!found.isView && this.excludes(`${found.directory}/`)) return 'excluded';
    return found.isView
      ? 'view'
      : { key: `${specifier} ${found.version}`, specifier, directory: found.directory, importer };
  }

  private excludes(path: string): boolean {
    const slashed = path.replaceAll('\\', '/');
    return this.exclude.some((each) => (typeof each === 'string' ? slashed.includes(each) : slashed.search(each) >= 0));
  }

  private installed(name: string, folder: string): ReturnType<Project['manifests']['get']> {
    const place = join(folder, 'node_modules', name);
    if (this.manifests.has(place)) return this.manifests.get(place);
    if (!existsSync(join(place, 'package.json'))) {
      const above = dirname(folder) === folder ? undefined : this.installed(name, dirname(folder));
      // One that is missing may be installed while a development server runs.
      if (above) this.manifests.set(place, above);
      return above;
    }
    const directory = realpathSync(place);
    const { version = '', peerDependencies = {} } = JSON.parse(readFileSync(join(place, 'package.json'), 'utf8'));
    const isView = Object.keys(peerDependencies).some((peer) => FRAMEWORK.test(peer));
    // A workspace's package is linked from outside node_modules, and is the user's own.
    const found = packageOf(`${directory}/`)
      ? { directory, version: String(version).replaceAll(' ', ''), isView }
      : undefined;
    this.manifests.set(place, found);
    return found;
  }
}
