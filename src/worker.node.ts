import { type ServeOptions, serveOn } from './executor/serve.js';
import { straySource } from './platform/node/stray-source.js';
import { driverPort, workerPlatform } from './platform/node/worker-platform.js';

export type { ServeOptions };

/**
 * Makes your own worker script a Millrace worker. Give `createContext` the same `functions`, and they travel by name.
 * @example serve(functions);
 */
export function serve(functions: object = {}, options: ServeOptions = {}): void {
  serveOn(driverPort(), workerPlatform, straySource(), functions, options);
}
