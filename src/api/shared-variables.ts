import { copyValue } from '../codec/copy.js';
import { sizeOf } from '../codec/size.js';
import type { Engine } from '../driver/engine.js';
import { MillraceError } from '../errors.js';
import { type AccumulatorToken, checkSummand, currentUpdates, followTasks } from '../executor/accumulation.js';
import { type BroadcastPayload, packBroadcast } from '../executor/broadcast-payload.js';
import { HANDLE } from '../functions/handle.js';
import { registerAccumulator } from '../scheduler/accumulators.js';
import type { BroadcastSource } from '../scheduler/step.js';

/** A read-only value that each worker receives once, and keeps between jobs. */
export interface Broadcast<T> {
  readonly value: T;
  /** Frees the workers' copies. They are sent again if a job needs them. */
  unpersist(): void;
  /** Frees every copy for good. */
  destroy(): void;
}

/** A total that callbacks add to, and that is read outside them. */
export interface Accumulator<T, Added = T> {
  add(value: Added): void;
  readonly value: T;
}

let nextBroadcast = 0;
let unreachable: FinalizationRegistry<() => void> | undefined;

export function createBroadcast<T>(engine: Engine, value: T): Broadcast<T> {
  const id = nextBroadcast++;
  const { backend, settings, platform } = engine;
  let held: { value: T; payload?: BroadcastPayload } | undefined = { value };
  if (!backend.inline) held.payload = packBroadcast(id, value, settings.classes, platform.canShareMemory);
  const sharedBytes = held.payload?.shared.reduce((sum, { view }) => sum + view.byteLength, 0) ?? 0;
  const live = () => {
    if (!held) throw new MillraceError('INVALID_ARGUMENT', 'This broadcast was destroyed.');
    return held;
  };
  const heapBytes = Math.ceil(Math.max(0, sizeOf(value) - sharedBytes));
  const source: BroadcastSource = { id, heapBytes, payload: () => live().payload as BroadcastPayload };
  const unpersist = dropper(engine, id);
  unreachable ??= new FinalizationRegistry((drop) => drop());
  unreachable.register(source, unpersist);
  const broadcast: Broadcast<T> = {
    get value() {
      return live().value;
    },
    unpersist,
    destroy() {
      held = undefined;
      unpersist();
    },
  };
  return Object.defineProperties(broadcast, {
    [HANDLE]: { value: { type: 'broadcast', id } },
    source: { value: source },
  });
}

/** Made apart from the broadcast, so that it does not keep that alive. */
function dropper(engine: Engine, id: number): () => void {
  return () => engine.backend.dropBroadcast(id);
}

export function createAccumulator<T, Added>(
  engine: Engine,
  zero: T,
  add: ((total: T, value: Added) => T) | undefined,
): Accumulator<T, Added> {
  const sums = add ? undefined : typeof zero;
  if (sums !== undefined && sums !== 'number' && sums !== 'bigint') {
    throw new MillraceError(
      'INVALID_ARGUMENT',
      'An accumulator of anything but numbers or bigints needs an add function.',
    );
  }
  if (engine.backend.inline) followTasks(engine.platform.asyncScope);
  let total = copyValue(zero, engine.settings.classes);
  const target = {
    apply(value: unknown): void {
      const next = add ? add(total, value as Added) : (((total as number) + (value as number)) as T);
      // An add that only mutates its total returns nothing.
      if (next !== undefined) total = next;
    },
  };
  const token: AccumulatorToken = { type: 'accumulator', id: registerAccumulator(target), sums };
  const accumulator: Accumulator<T, Added> = {
    add(value) {
      const updates = currentUpdates();
      if (updates) return updates.add(token, value);
      if (sums) checkSummand(token, value);
      target.apply(value);
    },
    get value() {
      return total;
    },
  };
  return Object.defineProperty(accumulator, HANDLE, { value: token });
}
