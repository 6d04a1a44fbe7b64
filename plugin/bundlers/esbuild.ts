import { createHash } from 'node:crypto';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { basename, dirname, extname, join, relative, resolve } from 'node:path';
import type { BuildOptions, BuildResult, Loader, OutputFile, Plugin, PluginBuild } from 'esbuild';
import { literal, type Wanted } from '../edits.js';
import { type Options, Project, SCRIPT } from '../project.js';
import { transform } from '../transform.js';
import { buildWhatCan, entryOf, facadeOf, Gathered, signatureOf } from '../worker-entry.js';

const FOLDER = 'millrace';

export function esbuild(options?: Options): Plugin {
  return {
    name: 'millrace',
    setup(build) {
      const given = build.initialOptions;
      const project = new Project(given.absWorkingDir ?? process.cwd(), options);
      if (given.platform === 'node') return;
      given.metafile = true;
      const gathered = new Gathered();
      const linking = new Set<string>();
      // The app is written before its packages are known, so their entry is named for the app and not for its content.
      const entry = `index-${createHash('sha256')
        .update(JSON.stringify([given.entryPoints, given.outfile]))
        .digest('hex')
        .slice(0, 8)}`;
      let last: { signature: string; files: OutputFile[] } | undefined;

      build.onLoad({ filter: SCRIPT, namespace: 'file' }, async ({ path }) => {
        const loader = given.loader?.[extname(path)] ?? (extname(path).replace(/\.[cm]?/, '') as Loader);
        if (!project.isOwn(path) || !/^[jt]sx?$/.test(loader)) return undefined;
        const lowered = needsHelpers(given) ? await lower(build, path) : undefined;
        const warnings: { text: string }[] = [];
        const marked = transform({
          project,
          file: path,
          code: lowered?.code ?? (await readFile(path, 'utf8')),
          origin: lowered?.map,
          specifierFor: (file) => file,
          linkArguments: `${literal(`${FOLDER}/${entry}.js?`)},new Error`,
          isHot: !given.minify,
          warn: (text) => warnings.push({ text }),
        });
        gathered.set(path, marked?.wanted ?? []);
        if (!marked) return { warnings };
        if (marked.isLinked) linking.add(path);
        const map = given.sourcemap && JSON.stringify({ ...marked.mapToSource(), sources: [basename(path)] });
        const comment = map
          ? `\n//# source${'MappingURL'}=data:application/json;base64,${Buffer.from(map).toString('base64')}`
          : '';
        return { contents: marked.code + comment, loader };
      });

      build.onEnd(async (result) => {
        const outputs = Object.entries(result.metafile?.outputs ?? {});
        const inputs = new Set(Object.keys(result.metafile?.inputs ?? {}).map((path) => resolve(project.root, path)));
        const wanted = gathered.list((path) => inputs.has(path));
        const linked = outputs.filter(([, output]) =>
          Object.keys(output.inputs).some((path) => linking.has(resolve(project.root, path))),
        );
        if (wanted.length === 0 || linked.length === 0) return undefined;
        const signature = signatureOf(wanted);
        const warnings: { text: string }[] = [];
        if (last?.signature !== signature) {
          const building = (some: readonly Wanted[]) => buildPackages(build, project.root, entry, some);
          last = { signature, files: await buildWhatCan(wanted, building, (text) => warnings.push({ text })) };
        }
        for (const folder of new Set(linked.map(([path]) => dirname(resolve(project.root, path))))) {
          for (const file of last.files)
            await put(result, file, join(folder, FOLDER, relative(project.root, file.path)));
        }
        return { warnings };
      });
    },
  };
}

function needsHelpers({ target = 'esnext', supported }: BuildOptions): boolean {
  return supported !== undefined || !/^es(next|20(2[2-9]|[3-9]\d))$/i.test(String(target));
}

/** For an older target esbuild adds calls of its helpers. Compiled first, a module has those as functions of its own. */
async function lower(build: PluginBuild, path: string): Promise<{ code: string; map: object } | undefined> {
  const { absWorkingDir, target, supported, loader, tsconfig, tsconfigRaw } = build.initialOptions;
  const same = { absWorkingDir, target, loader, tsconfig, tsconfigRaw };
  const compiling = build.esbuild.build({
    ...same,
    // Bundling is what turns these into something older.
    supported: { ...supported, 'dynamic-import': true, 'import-meta': true },
    // For a browser it would fill in NODE_ENV, which is for the build itself to do.
    platform: 'neutral',
    entryPoints: [path],
    outfile: `${path}.js`,
    jsx: 'preserve',
    sourcemap: 'external',
    write: false,
    logLevel: 'silent',
  });
  // The build itself will report what is wrong.
  const [map, code] = (await compiling.catch(() => undefined))?.outputFiles ?? [];
  return code && { code: code.text, map: JSON.parse(map.text) };
}

async function buildPackages(
  build: PluginBuild,
  root: string,
  entry: string,
  wanted: readonly Wanted[],
): Promise<OutputFile[]> {
  const {
    alias,
    conditions,
    define,
    external,
    inject,
    loader,
    mainFields,
    minify,
    nodePaths,
    plugins = [],
    target,
  } = build.initialOptions;
  const packages: Plugin = {
    name: 'millrace:packages',
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^millrace:/ }, ({ path }) => ({
        path: path.slice('millrace:'.length),
        namespace: 'millrace',
      }));
      onLoad({ filter: /./, namespace: 'millrace' }, ({ path }) => {
        const one = wanted[Number(path)];
        if (one) return { contents: facadeOf(one), resolveDir: dirname(one.importer) };
        return {
          contents: entryOf(wanted, (_, index) => `() => import('millrace:${index}').then((module) => module.default)`),
        };
      });
    },
  };
  // The app's plugins help to find and load packages, but what they do around a build is for the app's alone.
  const others = plugins
    .filter(({ name }) => name !== 'millrace')
    .map(({ name, setup }): Plugin => ({ name, setup: (inner) => setup({ ...inner, onStart() {}, onEnd() {} }) }));
  const { outputFiles } = await build.esbuild.build({
    ...{ alias, conditions, define, external, inject, loader, mainFields, minify, nodePaths, target },
    absWorkingDir: root,
    entryPoints: [{ in: 'millrace:entry', out: entry }],
    outdir: root,
    chunkNames: '[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    supported: { 'dynamic-import': true },
    write: false,
    logLevel: 'silent',
    plugins: [packages, ...others],
  });
  return outputFiles;
}

async function put(result: BuildResult, { contents, hash, text }: OutputFile, path: string): Promise<void> {
  if (result.outputFiles) result.outputFiles.push({ path, contents, hash, text });
  else await mkdir(dirname(path), { recursive: true }).then(() => writeFile(path, contents));
}
