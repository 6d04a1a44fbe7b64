import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Wanted } from './edits.js';
import { type Project, SCRIPT } from './project.js';
import { type Survey, survey } from './transform.js';
import { Gathered } from './worker-entry.js';

export type Resolve = (folder: string, specifier: string) => Promise<string>;

const surveys = new Map<string, { readonly code: string; readonly found: Survey | undefined }>();

/** What these modules, and the user's others that they lead to, take from packages. */
export async function crawl(
  roots: readonly string[],
  project: Project,
  resolve: Resolve,
  watch: (file: string) => void,
): Promise<Wanted[]> {
  const gathered = new Gathered();
  const files = new Set<string>();
  const visit = async (path: string): Promise<void> => {
    const file = path.replace(/\?.*/s, '');
    if (files.has(file) || !SCRIPT.test(file) || !project.isOwn(file) || !existsSync(file)) return;
    files.add(file);
    watch(file);
    const found = surveyOf(file, project);
    if (!found) return;
    gathered.set(file, found.wanted);
    const own = found.imports.filter((specifier) => !project.packageAt(specifier, file));
    // The build itself reports what cannot be found.
    await Promise.all(
      own.map(async (specifier) => visit((await resolve(dirname(file), specifier).catch(() => '')) || '')),
    );
  };
  await Promise.all(roots.map(visit));
  return gathered.list();
}

function surveyOf(file: string, project: Project): Survey | undefined {
  const code = readFileSync(file, 'utf8');
  if (surveys.get(file)?.code !== code) surveys.set(file, { code, found: survey(code, file, project) });
  return surveys.get(file)?.found;
}

/** Next.js has no entries: the browser gets its pages, and the modules that say 'use client'. */
export function clientModulesOfNext(project: Project): string[] {
  const manifest = join(project.root, 'package.json');
  if (!existsSync(manifest) || !/"next"\s*:/.test(readFileSync(manifest, 'utf8'))) return [];
  const under = (folder: string): string[] =>
    readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      if (/^(\.|node_modules$)|\.(test|spec|stories)\./.test(entry.name)) return [];
      return entry.isDirectory()
        ? under(join(folder, entry.name))
        : SCRIPT.test(entry.name)
          ? join(folder, entry.name)
          : [];
    });
  return under(project.root).filter((file) => {
    const name = project.nameOf(file);
    if (/^(out|public)\//.test(name)) return false;
    return (
      /^(src\/)?pages\/(?!api\/|_document\.)/.test(name) || /^\s*(["'])use client\1/m.test(readFileSync(file, 'utf8'))
    );
  });
}
