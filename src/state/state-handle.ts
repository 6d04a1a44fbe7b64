import { type Duration, parseDuration } from '../calls/duration.js';
import { MillraceError } from '../errors.js';
import { isPromise } from '../summaries/spec.js';
import type { KeyState } from './key-state.js';

const NEVER = Number.POSITIVE_INFINITY;

/** Most callbacks give the same text for every key. */
let parsed: readonly [Duration, number | undefined] = [0, 0];

/** What is kept of one key. */
export interface Memory {
  value: unknown;
  time: number;
  /** Infinity for none. */
  timeout: number;
}

/** The `state` of one call. */
export class StateHandle implements KeyState<unknown> {
  #memory: Memory | undefined;

  constructor(
    memory: Memory,
    readonly watermark: number,
  ) {
    this.#memory = memory;
  }

  /** The memory goes on to serve other keys. */
  static close(handle: StateHandle): void {
    handle.#memory = undefined;
  }

  static refuseAddedFields(handle: StateHandle): void {
    for (const name in handle) {
      if (name === 'watermark') continue;
      const message = `A callback of mapWithState set state.${name}, which would be lost. Keep it with state.update({ ${name}: … }), and read it as state.value?.${name}.`;
      throw new MillraceError('INVALID_ARGUMENT', message);
    }
  }

  get value(): unknown {
    return this.#open().value;
  }

  /** Code that is not strict would otherwise lose an assignment without a word. */
  set value(value: unknown) {
    this.update(value);
  }

  get time(): number {
    return this.#open().time;
  }

  get timeout(): number | undefined {
    const { timeout } = this.#open();
    return timeout === NEVER ? undefined : timeout;
  }

  update(value: unknown): void {
    if (typeof value === 'function' || isPromise(value)) {
      const [what, remedy] = isPromise(value)
        ? ['promise', 'Await it first']
        : ['function', 'The old one is state.value'];
      throw new MillraceError('INVALID_ARGUMENT', `state.update takes the new value, not a ${what}. ${remedy}.`);
    }
    this.#open().value = value;
  }

  remove(): void {
    this.#open().value = undefined;
    this.clearTimeout();
  }

  timeoutAt(time: Date | number): void {
    const at = time instanceof Date ? time.getTime() : time;
    if (typeof at !== 'number' || !(at > -Number.MAX_VALUE)) {
      const hint = at === -NEVER ? 'The watermark is -Infinity in the first batch. ' : '';
      const message = `state.timeoutAt takes a Date or milliseconds, not ${shown(time)}. ${hint}For a time after the key's last row, use state.timeoutAfter.`;
      throw new MillraceError('INVALID_ARGUMENT', message);
    }
    this.#open().timeout = Math.ceil(at);
  }

  timeoutAfter(duration: Duration): void {
    if (duration !== parsed[0]) parsed = [duration, parseDuration(duration)];
    const length = parsed[1];
    if (length === undefined) {
      const message = `state.timeoutAfter takes milliseconds, or a time such as '500ms', '10s' or '5m', not ${shown(duration)}.`;
      throw new MillraceError('INVALID_ARGUMENT', message);
    }
    this.timeoutAt(this.time + length);
  }

  clearTimeout(): void {
    this.#open().timeout = NEVER;
  }

  #open(): Memory {
    if (this.#memory) return this.#memory;
    const message = 'The state of mapWithState was used after its call had ended. Await the work that uses it.';
    throw new MillraceError('INVALID_ARGUMENT', message);
  }
}

function shown(value: unknown): string {
  if (typeof value === 'string') return `'${value.slice(0, 60)}'`;
  return Object(value) === value && !(value instanceof Date) ? 'an object' : String(value);
}
