import { createRequire } from 'node:module';
import { join, posix } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Plugin, ResolvedConfig, Rollup } from 'vite';
import { packageOf } from '../../src/functions/package-name.js';
import { literal } from '../edits.js';
import { type Options, Project, SCRIPT } from '../project.js';
import { type Built, ENTRY, facadeId, Marking, OUTPUT, originOf, packagesPlugin } from './rollup-family.js';

const SERVED_ENTRY = '@millrace/packages.js';
const ALL = new Set(['*']);

export function vite(options?: Options): Plugin[] {
  let config: ResolvedConfig;
  let marking: Marking;
  const isForPage = (context: { environment?: { config: { consumer?: string } } }, ssr?: boolean): boolean =>
    !ssr && (context.environment ? context.environment.config.consumer !== 'server' : !config.build.ssr);
  const linking = () =>
    config.command === 'serve' ? { linkArguments: `${literal(config.base + SERVED_ENTRY)},new Error` } : {};
  // A running worker keeps the modules that it has, so in development each is the whole package.
  const served = packagesPlugin(() => marking.gathered.list().map((each) => ({ ...each, names: ALL })));
  return [
    {
      ...served,
      name: 'millrace',
      // Ahead of the compilers, whose maps a build does not always have.
      enforce: 'pre',
      config: () => ({
        // Or the server would find the second late, and reload the page.
        optimizeDeps: { include: packageOf(__filename) ? ['millrace', 'millrace/link'] : [] },
        // The app's own workers may make contexts too, and their builds do not get the app's plugins.
        worker: { plugins: () => vite(options) },
      }),
      configResolved(resolved) {
        config = resolved;
        marking = new Marking(new Project(config.root, options));
      },
      configureServer({ middlewares }) {
        middlewares.use((request, response, next) => {
          const url = new URL(request.url ?? '/', 'http://localhost');
          if (!url.pathname.endsWith(`/${SERVED_ENTRY}`)) return next();
          const key = url.searchParams.get('key');
          response.writeHead(200, { 'content-type': 'text/javascript', 'cache-control': 'no-store' });
          response.end(
            key === null
              ? "export default (key) => import('./packages.js?key=' + encodeURIComponent(key)).then((module) => module.default);"
              : `export { default } from ${literal(`${config.base}@id/${facadeId(key).replace('\0', '__x00__')}`)};`,
          );
        });
      },
      transform(code, id, given) {
        const [file, query] = id.split('?');
        const isAsset = /(^|&)(raw|url|worker|sharedworker|inline)\b/.test(query ?? '');
        const isScript = SCRIPT.test(file) || /^html-proxy.*\.js$/.test(query ?? '');
        if (!isScript || isAsset || !isForPage(this, given?.ssr) || !marking.project.isOwn(file)) return undefined;
        return marking.transform(this, code, id, linking());
      },
      async renderStart() {
        if (!isForPage(this)) return;
        await marking.emit(this, posix.join(config.build.assetsDir, 'millrace'), (packages) =>
          buildPackages(config, packages),
        );
      },
      renderChunk: (code, { fileName }) => marking.renderChunk(code, fileName),
    },
    {
      name: 'millrace:components',
      enforce: 'post',
      // A component's script can be read only once its framework has compiled it.
      transform(code, id, given) {
        const isScript = /\.(vue|svelte)($|\?.*type=script)/.test(id);
        if (!isScript || !isForPage(this, given?.ssr) || !marking.project.isOwn(id)) return undefined;
        return marking.transform(this, code, id, { ...linking(), origin: originOf(this) });
      },
    },
  ];
}

async function buildPackages(config: ResolvedConfig, packages: Rollup.Plugin): Promise<Built> {
  const path = createRequire(join(config.root, 'package.json')).resolve('vite');
  const loaded = await import(pathToFileURL(path).href);
  const { build } = (loaded.build ? loaded : loaded.default) as typeof import('vite');
  const { root, mode, define, resolve, build: own } = config;
  const built = await build({
    configFile: false,
    root,
    mode,
    define,
    base: './',
    publicDir: false,
    logLevel: 'silent',
    resolve: { alias: resolve.alias, conditions: resolve.conditions, dedupe: resolve.dedupe },
    plugins: [{ ...packages, enforce: 'pre' }, withoutPreloads],
    build: {
      write: false,
      target: own.target,
      minify: own.minify,
      modulePreload: false,
      reportCompressedSize: false,
      // With this, no chunk asks for a style sheet, which takes a document.
      cssCodeSplit: false,
      rollupOptions: { input: ENTRY, preserveEntrySignatures: 'strict', output: OUTPUT },
    },
  });
  return (built as Rollup.RollupOutput).output;
}

/** Vite's helper around `import()` reports a failure through `window`. */
const withoutPreloads: Plugin = {
  name: 'millrace:without-preloads',
  enforce: 'pre',
  load: (id) => (id === '\0vite/preload-helper.js' ? 'export const __vitePreload = (load) => load();' : undefined),
};
