import { type Context, contextOn } from './api/context.js';
import type { ContextOptions } from './api/context-options.js';
import { MillraceError } from './errors.js';
import { callerOf } from './lineage/origin.js';
import { watchReloads } from './platform/browser/hot-reload.js';
import { browserPlatform } from './platform/browser/platform.js';

export * from './api/exports.js';

/**
 * Makes a context. It returns at once; workers start with the first action.
 * @example await using ctx = createContext({ memory: '1GB' });
 */
export function createContext(options?: ContextOptions): Context {
  if (options?.ui !== undefined && options.ui !== false) {
    throw new MillraceError('UNSUPPORTED', "The option ui needs Node. In a page, use the element in 'millrace/ui'.");
  }
  return watchReloads(contextOn(browserPlatform(), options), callerOf(createContext, 'createContext').site()?.file);
}
