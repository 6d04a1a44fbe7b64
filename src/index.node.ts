import { type Context, contextOn } from './api/context.js';
import type { ContextOptions } from './api/context-options.js';
import { nodePlatform } from './platform/node/platform.js';

export * from './api/exports.js';

/**
 * Makes a context. It returns at once; workers start with the first action.
 * @example await using ctx = createContext({ memory: '1GB' });
 */
export function createContext(options?: ContextOptions): Context {
  return contextOn(nodePlatform(), options);
}
