// What Rollup and Vite share. Packages are built for workers apart from the app, whose own chunks so stay as they are.

import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import type { Rollup } from 'vite';
import { literal, type Wanted } from '../edits.js';
import type { Project } from '../project.js';
import { type Request, transform } from '../transform.js';
import { buildWhatCan, entryOf, facadeOf, Gathered } from '../worker-entry.js';

export const ENTRY = '\0millrace-packages';
const FACADE = '\0millrace-package-';
/** Stands for the entry's path until that is known. It is replaced by text of its own length, so maps stay true. */
const PLACEHOLDER = '__MILLRACE_PACKAGES__'.padEnd(160, '_');

export type Context = Rollup.TransformPluginContext;
export type Built = readonly (Rollup.OutputChunk | Rollup.OutputAsset)[];

/** The names of a build for workers, within its folder. */
export const OUTPUT = {
  format: 'es',
  entryFileNames: 'index-[hash].js',
  chunkFileNames: '[hash].js',
  assetFileNames: '[hash][extname]',
} as const;

export class Marking {
  readonly gathered = new Gathered();
  private entry = '';

  constructor(readonly project: Project) {}

  transform(
    context: Context,
    code: string,
    id: string,
    more: Partial<Request> = {},
  ): Rollup.SourceDescription | undefined {
    const file = id.replace(/\?.*/s, '');
    const marked = transform({
      project: this.project,
      file,
      code,
      specifierFor: (path) => path.replaceAll('\\', '/'),
      linkArguments: `${literal(PLACEHOLDER)},new Error`,
      warn: (message) => context.warn(message),
      ...more,
    });
    this.gathered.set(id, marked?.wanted ?? []);
    return marked && { code: marked.code, map: marked.map().toString() };
  }

  /** Builds the packages with `build`, and adds the result to the app's files, in `folder`. */
  async emit(
    context: Rollup.PluginContext,
    folder: string,
    build: (plugin: Rollup.Plugin) => Promise<Built>,
  ): Promise<void> {
    const modules = new Set(context.getModuleIds());
    const wanted = this.gathered.list((id) => modules.has(id));
    this.entry = '';
    if (wanted.length === 0) return;
    const files = await buildWhatCan(
      wanted,
      (some) => build(packagesPlugin(() => some)),
      (message) => context.warn(message),
    );
    for (const file of files) {
      const fileName = posix.join(folder, file.fileName);
      context.emitFile({ type: 'asset', fileName, source: file.type === 'chunk' ? file.code : file.source });
      if (file.type === 'chunk' && file.isEntry) this.entry = fileName;
    }
  }

  renderChunk(code: string, fileName: string): { code: string; map: null } | undefined {
    if (!code.includes(PLACEHOLDER)) return undefined;
    const path = posix.relative(posix.dirname(fileName), this.entry).split('/').map(encodeURIComponent).join('/');
    return { code: code.replaceAll(PLACEHOLDER, path.replaceAll("'", '%27').padEnd(PLACEHOLDER.length)), map: null };
  }
}

export function facadeId(key: string): string {
  return FACADE + createHash('sha256').update(key).digest('hex').slice(0, 16);
}

/** Gives the entry and the facades. A facade's package is resolved as from a module that imports it. */
export function packagesPlugin(list: () => readonly Wanted[]) {
  const wantedBy = (id: string | undefined): Wanted | undefined =>
    id?.startsWith(FACADE) ? list().find(({ key }) => facadeId(key) === id) : undefined;
  return {
    name: 'millrace:packages',
    resolveId(this: Rollup.PluginContext, id: string, importer: string | undefined) {
      if (id === ENTRY || id.startsWith(FACADE)) return id;
      const wanted = wantedBy(importer);
      return wanted?.specifier === id ? this.resolve(id, wanted.importer) : undefined;
    },
    load(id: string): string | undefined {
      if (id === ENTRY)
        return entryOf(list(), ({ key }) => `() => import(${literal(facadeId(key))}).then((module) => module.default)`);
      const wanted = wantedBy(id);
      return wanted && facadeOf(wanted);
    },
  };
}

/** The map from the user's source to what earlier plugins have made of it. */
export function originOf(context: Context): object | 'lost' {
  const map = context.getCombinedSourcemap();
  return map?.mappings ? map : 'lost';
}
