import { once } from 'node:events';
import { Socket } from 'node:net';
import { parentPort } from 'node:worker_threads';
import { disposePerWorker } from '../../functions/per-worker.js';
import { workerPlatform } from '../../platform/node/worker-platform.js';
import { enableSpecialising } from '../../shuffle/specialise.js';
import { frameParser, packFrame } from '../frames.js';
import type { InputHeader } from '../protocol.js';
import { Executor } from './executor.js';
import { Spool } from './spool.js';
import { TaskInput } from './task-input.js';

/** Runs the tasks that arrive on descriptor `fd`, one at a time. Blocks get half of `memory`, and operators the rest. */
export async function serveTasks(fd: number, memory: number): Promise<void> {
  enableSpecialising();
  parentPort?.once('message', async () => {
    await disposePerWorker();
    await workerPlatform.flushOutput?.();
    process.exit();
  });
  const python = new Socket({ fd });
  const parse = frameParser<InputHeader>();
  const executor = new Executor();
  let input = new TaskInput(new Spool(memory / 2));
  try {
    for await (const chunk of python) {
      for (const { header, body } of parse(chunk)) {
        if (header.type === 'payload') executor.keep(header.name, body);
        else if (header.type === 'forget') executor.forget(header.name);
        else if (header.type !== 'start') input.add({ header, body });
        else {
          for (const frame of await executor.run(header, input)) if (!python.write(frame)) await once(python, 'drain');
          python.write(packFrame({ type: 'end' }));
          input.spool.close();
          input = new TaskInput(new Spool(memory / 2));
        }
      }
    }
  } catch (error) {
    // When Python has gone, the main thread asks for an orderly end.
    if (error !== python.errored) throw error;
  }
}
