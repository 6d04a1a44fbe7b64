import { forbidGeneration } from '../codec/generate.js';
import { loadFormat } from '../formats/registry.js';
import { following } from '../functions/follow-driver.js';
import type { WorkerPlatform } from './environment.js';
import type { Port } from './rpc.js';
import { servePort } from './serve-port.js';
import type { StraySource } from './stray-errors.js';
import type { WorkerOptions } from './worker-service.js';

export interface ServeOptions {
  /** False keeps the worker from ever trying `eval`, which a strict CSP would report. It is slower without. */
  readonly generateCode?: boolean;
}

export function serveOn(
  port: Port,
  platform: WorkerPlatform,
  strays: StraySource,
  functions: object,
  options: ServeOptions,
): void {
  if (options.generateCode === false) forbidGeneration();
  servePort(port, { platform, served: following(functions) as WorkerOptions['served'], loadFormat }, strays);
}
