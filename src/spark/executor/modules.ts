import { isBuiltin } from 'node:module';
import { importModule } from '../../platform/node/modules.js';
import { moduleKey } from '../protocol.js';

type Loaders = Record<string, (() => unknown) | undefined>;

/** Loads from the bundled packages in `file`. What is not there is built into Node or installed on the executor. */
export function shippedModules(file: string | undefined): typeof importModule {
  return async (module) => {
    if (!file || isBuiltin(module.specifier)) return importModule(module);
    const { loaders } = (await importModule({ specifier: file, format: 'import' })) as { loaders: Loaders };
    if (module.format !== 'resolver') return (loaders[moduleKey(module)] ?? (() => importModule(module)))();
    const installed = (await importModule(module)) as NodeJS.Require;
    const require = (specifier: string): unknown => {
      const loader = loaders[moduleKey({ specifier, format: 'require', from: module.specifier })];
      return loader ? loader() : installed(specifier);
    };
    return Object.assign(require, installed);
  };
}
