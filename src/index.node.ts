import { type Context, contextOn } from './api/context.js';
import type { ContextOptions } from './api/context-options.js';
import { startDisplays } from './platform/node/displays.js';
import { nodePlatform } from './platform/node/platform.js';

export * from './api/exports.js';

/**
 * Makes a context. It returns at once; workers start with the first action.
 * @example await using ctx = createContext({ memory: '1GB' });
 */
export function createContext(options?: ContextOptions): Context {
  const context = contextOn(nodePlatform(), options);
  const dashboard = startDisplays(context, options ?? {});
  context.dashboard = dashboard;
  context.engine.closers.push(async () => (await dashboard)?.close());
  return context;
}
