import { createHash } from 'node:crypto';
import { isBuiltin } from 'node:module';
import { dirname } from 'node:path';
import type { BuildFailure, Plugin } from 'esbuild';
import { MillraceError } from '../errors.js';
import type { ModuleRef } from '../functions/packed-values.js';
import { moduleKey } from './protocol.js';

export interface PackageBundle {
  /** From its content, since Spark cannot replace a file that it has shipped. */
  readonly file: string;
  readonly code: Uint8Array;
}

const SHIPPED = 'millrace-shipped:';
/** What CommonJS packages expect to find. */
const BANNER = `import { createRequire as millraceRequire } from 'node:module';
import { fileURLToPath as millracePath } from 'node:url';
Object.assign(import.meta, { filename: millracePath(import.meta.url), dirname: millracePath(new URL('.', import.meta.url)) });
const require = millraceRequire(import.meta.url);`;

/** The packages that a context's callbacks have used so far. They make one bundle, so that each is in it once. */
export class Packages {
  private modules = new Map<string, ModuleRef>();
  private latest: Promise<PackageBundle | undefined> = Promise.resolve(undefined);

  constructor(private readonly external: readonly string[]) {}

  /** A bundle that has these modules too. */
  including(wanted: readonly ModuleRef[]): Promise<PackageBundle | undefined> {
    const previous = this.latest;
    const next = previous.then(async (bundle) => {
      const shipped = wanted.filter((module) => this.needsShipping(module));
      const modules = new Map([...this.modules, ...shipped.map((module) => [moduleKey(module), module] as const)]);
      if (modules.size === this.modules.size) return bundle;
      const larger = await bundleModules([...modules.values()], this.external);
      this.modules = modules;
      return larger;
    });
    // A package that cannot be bundled fails only the jobs that use it.
    this.latest = next.catch(() => previous);
    return next;
  }

  private needsShipping({ specifier, format }: ModuleRef): boolean {
    const inside = (name: string) =>
      `/node_modules/${specifier.split('/node_modules/').pop()}/`.startsWith(`/node_modules/${name}/`);
    return (format === 'import' || format === 'require') && !isBuiltin(specifier) && !this.external.some(inside);
  }
}

async function bundleModules(modules: readonly ModuleRef[], external: readonly string[]): Promise<PackageBundle> {
  const { build } = await import('esbuild').catch((cause) => {
    const message = `A callback uses ${modules[0].specifier}, and sending it to Spark needs esbuild: npm install esbuild`;
    throw new MillraceError('NOT_SHIPPABLE', message, { cause });
  });
  const loaders = modules.map(
    (module, index) => `${JSON.stringify(moduleKey(module))}: () => ${module.format}('${SHIPPED}${index}')`,
  );
  try {
    const { outputFiles } = await build({
      // As an .mjs file it imports CommonJS the way Node does.
      stdin: { contents: `export const loaders = {${loaders.join()}};`, sourcefile: 'packages.mjs' },
      bundle: true,
      platform: 'node',
      target: 'node20',
      format: 'esm',
      conditions: [],
      keepNames: true,
      external: [...external],
      banner: { js: BANNER },
      define: { __filename: 'import.meta.filename', __dirname: 'import.meta.dirname' },
      plugins: [resolveAsNode(modules)],
      logLevel: 'silent',
      write: false,
    });
    const code = outputFiles[0].contents;
    return { file: `millrace-packages-${createHash('sha256').update(code).digest('hex').slice(0, 16)}.mjs`, code };
  } catch (cause) {
    const message =
      `The packages that callbacks use cannot be bundled for Spark: ${(cause as BuildFailure).errors?.[0]?.text ?? cause}. ` +
      'Install a package with a native addon on every executor, and name it in the external option of spark().';
    throw new MillraceError('NOT_SHIPPABLE', message, { cause });
  }
}

/** Resolves each module from the file that asked for it. */
function resolveAsNode(modules: readonly ModuleRef[]): Plugin {
  return {
    name: 'shipped',
    setup(plugin) {
      plugin.onResolve({ filter: new RegExp(`^${SHIPPED}`) }, async ({ path, kind }) => {
        const { specifier, from } = modules[Number(path.slice(SHIPPED.length))];
        const found = await plugin.resolve(specifier, { kind, resolveDir: from ? dirname(from) : process.cwd() });
        // As on one machine, a missing module is an error only for the callback that comes to load it.
        return found.errors.length > 0
          ? { path: specifier, external: true }
          : { path: found.path, external: found.external };
      });
    },
  };
}
