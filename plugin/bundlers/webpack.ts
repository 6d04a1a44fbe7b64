import { join } from 'node:path';
import { promisify } from 'node:util';
import { type Options, Project, SCRIPT } from '../project.js';
import { Gathered, signatureOf } from '../worker-entry.js';
import { ENTRY_FILES, type Module, wantedBy } from './loader.js';

interface Compilation {
  readonly modules: Iterable<Module>;
  rebuildModule(module: Module, done: (error?: Error) => void): void;
}

interface Compiler {
  readonly context: string;
  readonly options: {
    readonly name?: string;
    readonly target?: unknown;
    readonly module: { readonly rules: object[] };
  };
  readonly hooks: {
    readonly finishMake: { tapPromise(options: object, hook: (compilation: Compilation) => Promise<void>): void };
  };
}

export function webpack(options: Options = {}): { apply(compiler: Compiler): void } {
  return {
    apply(compiler) {
      const project = new Project(compiler.context, options);
      if (isForServer(compiler)) return;
      compiler.options.module.rules.push({
        // After compilers, so that the helpers which they add are listed too.
        enforce: 'post',
        test: (file: string) =>
          ENTRY_FILES.includes(file) || ((SCRIPT.test(file) || /\.(vue|svelte)$/.test(file)) && project.isOwn(file)),
        resourceQuery: { not: [/type=(style|template|custom)|\b(raw|url)\b/] },
        // What `new URL` names is an asset.
        dependency: { not: ['url'] },
        use: [{ loader: join(__dirname, 'loader.cjs'), options }],
      });
      wantedBy.set(compiler, []);
      // The app's packages are known only once all its modules are built, and then the worker's entry is built again.
      compiler.hooks.finishMake.tapPromise({ name: 'millrace', stage: 100 }, async (compilation) => {
        const gathered = new Gathered();
        const modules = [...compilation.modules];
        for (const module of modules) gathered.set(module.identifier(), module.buildInfo?.millraceWanted ?? []);
        const wanted = gathered.list();
        wantedBy.set(compiler, wanted);
        for (const module of modules) {
          const built = module.buildInfo?.millraceEntry;
          if (built !== undefined && built !== signatureOf(wanted))
            await promisify(compilation.rebuildModule).call(compilation, module);
        }
      });
    },
  };
}

function isForServer({ options: { name, target } }: Compiler): boolean {
  const targets = [target].flat().map(String);
  return (
    name === 'edge-server' || (targets.some((each) => /node|electron.*main/.test(each)) && !targets.includes('web'))
  );
}
