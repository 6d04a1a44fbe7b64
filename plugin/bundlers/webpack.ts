import { join } from 'node:path';
import { type Options, Project, SCRIPT } from '../project.js';
import { type Compiler, ENTRY_FILES, isForServer } from './loader.js';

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
    },
  };
}
