import { primeStrings } from '../codec/strings.js';
import type { Format } from '../formats/format.js';
import { encodeThrown } from '../functions/thrown.js';
import type { DriverApi } from './driver-api.js';
import { connect, type Port, READY } from './rpc.js';
import type { Task, TaskOutcome } from './task.js';
import { type Prerequisites, type WorkerOptions, WorkerService } from './worker-service.js';

/** Makes this thread a worker. Over a port, a failed task's `error` is a `Thrown`. */
export function servePort(port: Port, options: WorkerOptions): void {
  class PortService extends WorkerService {
    override async run(task: Task, prerequisites: Prerequisites): Promise<TaskOutcome> {
      const outcome = await super.run(task, prerequisites);
      return outcome.ok ? outcome : { ...outcome, error: encodeThrown(outcome.error) };
    }
  }
  detachOnce();
  primeStrings();
  // Each side needs the other to be made, so the service is put behind the served object afterwards.
  const served = {};
  const driver = connect<DriverApi>(port, 'worker', served);
  Object.setPrototypeOf(served, new PortService(driver, options));
  port.post(READY, []);
}

/**
 * V8 compiles on the bet that no buffer is ever detached. The first transfer of a block would lose that bet, and with it
 * every loop that the first task had warmed up.
 */
function detachOnce(): void {
  const buffer = new ArrayBuffer(1);
  structuredClone(buffer, { transfer: [buffer] });
}

/** For the built-in worker, which is one self-contained script: the driver sends it each format's code. */
export async function evaluateFormat(name: string, driver: DriverApi): Promise<Format> {
  return new Function(`${await driver.formatSource(name)}\nreturn millraceFormat;`)();
}
