import type { ScopeReader } from '../../functions/scope-reader.js';

/** What the bundler plugin adds to a page. It is handed in, so that a page without the plugin loads none of it. */
export const plugin: {
  reader?: ScopeReader;
  /** Undefined if it cannot start, as when the page's scripts are on another origin. */
  startWorker?: (source: string) => Promise<Worker | undefined>;
} = {};
