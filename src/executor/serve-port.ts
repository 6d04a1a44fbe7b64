import { primeStrings } from '../codec/strings.js';
import type { Format } from '../formats/format.js';
import { encodeThrown } from '../functions/thrown.js';
import type { DriverApi, WorkerDriver } from './driver-api.js';
import { connect, type Port, READY } from './rpc.js';
import { type Lingering, StrayErrors, type StraySource } from './stray-errors.js';
import type { Task, TaskOutcome } from './task.js';
import { type Prerequisites, type WorkerOptions, WorkerService } from './worker-service.js';

/** Makes this thread a worker. Over a port, a failed task's `error` is a `Thrown`. */
export function servePort(port: Port, options: WorkerOptions, source: StraySource): void {
  const strays = new StrayErrors(source, (job, error, kind) => {
    driver.stray({ job, thrown: encodeThrown(error), kind }).catch(() => {});
  });
  class PortService extends WorkerService implements Lingering {
    override async run(task: Task, prerequisites: Prerequisites): Promise<TaskOutcome> {
      const outcome = await strays.during(task.job, () => super.run(task, prerequisites));
      // The same object, which says what to transfer.
      return Object.assign(
        outcome,
        { lingering: strays.lingering },
        !outcome.ok && { error: encodeThrown(outcome.error) },
      );
    }

    override async close(): Promise<void> {
      await super.close();
      await strays.settle();
    }

    settle(): Promise<void> {
      return strays.settle();
    }
  }
  detachOnce();
  primeStrings();
  // Each side needs the other to be made, so the service is put behind the served object afterwards.
  const served = {};
  const driver = connect<WorkerDriver>(port, 'worker', served);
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
