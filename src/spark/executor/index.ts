// The Node process beside each of Spark's Python workers. Tasks run on a second thread, so that this one notices when
// Python has gone even while a callback loops for ever.

import { writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { heapFor } from '../../platform/node/heap.js';
import { MB } from '../../storage/byte-size.js';
import { serveTasks } from './serve-tasks.js';

/** How long `perWorker` resources get to close. */
const CLOSE_MS = 2000;

function supervise(data: number, lifeline: number, memory: number): void {
  const end = (lastWords: string): void => {
    try {
      writeSync(lifeline, lastWords);
    } catch {
      // Python has gone.
    }
    // The whole group, so that no command of pipe() is left, and no thread in a blocking call can delay it.
    process.kill(-process.pid, 'SIGKILL');
  };
  const [major, minor] = process.versions.node.split('.').map(Number);
  if (major * 100 + minor < 2019) end(`it is ${process.version}, and Millrace needs 20.19 or later.`);
  const worker = new Worker(process.argv[1], { workerData: { data, memory }, resourceLimits: heapFor(memory / MB) });
  worker.on('error', (error) => end(String(error)));
  worker.on('exit', (code) => end(`it exited with code ${code}.`));
  const close = (): void => {
    worker.postMessage('close');
    setTimeout(() => end(''), CLOSE_MS);
  };
  new Socket({ fd: lifeline, allowHalfOpen: true }).on('end', close).on('error', close).resume();
}

if (isMainThread) supervise(...(process.argv.slice(2).map(Number) as [number, number, number]));
else void serveTasks(workerData.data, workerData.memory);
