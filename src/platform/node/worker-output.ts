// Node sends a worker's next line only once the last has been acknowledged, which a busy worker never hears. So the
// built-in worker posts its output on the port of its results, where it also cannot fall behind them.

import type { Port } from '../../executor/rpc.js';

/** A worker that is this many writes ahead of the driver waits, as a program does at a full pipe. */
const MAX_UNREAD = 1024;

interface Output {
  readonly stream: 'stdout' | 'stderr';
  readonly chunk: string | Uint8Array;
  readonly encoding: BufferEncoding;
  /** Counts the writes in flight. Only the first has it. */
  readonly unread?: Int32Array;
}

export function sendOutput(port: Port): void {
  let unread: Int32Array | undefined;
  for (const stream of ['stdout', 'stderr'] as const) {
    process[stream]._writev = undefined;
    process[stream]._write = (data: string | Uint8Array, encoding, done) => {
      const first = unread ? undefined : new Int32Array(new SharedArrayBuffer(4));
      unread ??= first as Int32Array;
      // A small Buffer would take its whole pool along.
      const chunk = typeof data === 'string' ? data : new Uint8Array(data);
      const ahead = Atomics.add(unread, 0, 1) + 1;
      port.post({ output: { stream, chunk, encoding, unread: first } satisfies Output }, []);
      for (let now = ahead; ahead >= MAX_UNREAD && now > 0; now = Atomics.load(unread, 0)) Atomics.wait(unread, 0, now);
      done();
    };
  }
}

/** A listener for one worker's messages. */
export function outputPrinter(): (message: unknown) => void {
  let unread: Int32Array;
  return (message) => {
    const { output } = Object(message) as { output?: Output };
    if (!output?.stream) return;
    unread = output.unread ?? unread;
    if (Atomics.sub(unread, 0, 1) === 1) Atomics.notify(unread, 0);
    if (typeof output.chunk === 'string') process[output.stream].write(output.chunk, output.encoding);
    else process[output.stream].write(output.chunk);
  };
}
