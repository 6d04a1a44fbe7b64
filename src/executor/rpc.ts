import { type Endpoint, expose, transferHandlers, wrap } from 'comlink';
import { decodeThrown, encodeThrown } from '../functions/thrown.js';

/** One end of the connection between the driver and a worker. */
export interface Port {
  post(message: unknown, transfer: readonly Transferable[]): void;
  listen(listener: (message: unknown) => void): void;
}

type Lane = 'toWorker' | 'toDriver';

/** What a worker posts once it listens. Anything sent earlier could be lost. */
export const READY = 'millrace:ready';

/** Serves `local` and gives the other side's API. Calls in both directions share the port, and so keep their order. */
export function connect<Remote>(port: Port, side: 'driver' | 'worker', local: object): Remote {
  keepErrorsWhole();
  const [serving, calling]: Lane[] = side === 'driver' ? ['toDriver', 'toWorker'] : ['toWorker', 'toDriver'];
  expose(local, laneOf(port, serving));
  return wrap(laneOf(port, calling)) as Remote;
}

function laneOf(port: Port, lane: Lane): Endpoint {
  const listeners = new Set<EventListenerOrEventListenerObject>();
  port.listen((message) => {
    const { lane: target, data } = Object(message) as { lane?: Lane; data?: unknown };
    if (target === lane) for (const listener of listeners) (listener as (event: object) => void)({ data });
  });
  return {
    postMessage: (data, transfer = []) => port.post({ lane, data }, transfer),
    addEventListener: (_type, listener) => listeners.add(listener),
    removeEventListener: (_type, listener) => listeners.delete(listener),
  };
}

/** comlink by itself drops an error's `cause` and own fields. Our copy of it is bundled, so nobody else sees this. */
function keepErrorsWhole(): void {
  const { canHandle } = transferHandlers.get('throw') as { canHandle(value: unknown): value is unknown };
  transferHandlers.set('throw', {
    canHandle,
    serialize: (thrown) => [encodeThrown((thrown as { value: unknown }).value), []],
    deserialize(encoded) {
      throw decodeThrown(encoded as ReturnType<typeof encodeThrown>);
    },
  });
}
