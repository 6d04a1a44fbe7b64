import type { ModuleRef } from '../../functions/bundle.js';
import { importModule } from '../../platform/node/modules.js';
import { moduleKey } from '../protocol.js';

/** Loads from the bundled packages in `file`. What is not there is built into Node or installed on the executor. */
export async function shippedModules(file: string | undefined): Promise<typeof importModule> {
  const bundle = file && (await importModule({ specifier: file, format: 'import' }));
  const { loaders = {} } = Object(bundle) as { loaders?: Record<string, () => unknown> };
  const loaderOf = (module: ModuleRef) => loaders[moduleKey(module)];
  return async (module) => {
    if (module.format !== 'resolver') return loaderOf(module) ? loaderOf(module)() : importModule(module);
    const installed = (await importModule(module)) as NodeJS.Require;
    const require = (specifier: string): unknown => {
      const loader = loaderOf({ specifier, format: 'require', from: module.specifier });
      return loader ? loader() : installed(specifier);
    };
    return Object.assign(require, installed);
  };
}
