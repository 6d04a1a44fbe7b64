/** It takes this much at a time, so it may hold as much more than is wanted. */
const STEP_BYTES = 64 << 10;

/** The text of a stream that has come and is not yet given out. It reads on in the background, but only as far as is wanted. */
export class StreamBuffer {
  ended = false;
  failure: { readonly error: unknown } | undefined;
  #buffer = new Uint8Array(0);
  #length = 0;
  #wanted = 0;
  #closed = false;
  #resume: (() => void) | undefined;
  #waiter: { readonly length: number; wake(): void } | undefined;

  constructor(chunks: AsyncIterable<Uint8Array>) {
    void this.#pump(chunks);
  }

  /** They stay as they are until `take` or `drop` is called. */
  get bytes(): Uint8Array {
    return this.#buffer.subarray(0, this.#length);
  }

  /** Whether no more will come. */
  get isOver(): boolean {
    return this.ended || this.failure !== undefined;
  }

  want(length: number): void {
    this.#wanted = length;
    if (this.#length < length) this.#resume?.();
  }

  /** Resolves once it has `length` bytes or is over, or after `ms`. */
  async fill(length: number, ms?: number): Promise<void> {
    if (this.#length >= length || this.isOver) return;
    this.want(Math.max(length, this.#wanted));
    let timer: ReturnType<typeof setTimeout> | undefined;
    await new Promise<void>((wake) => {
      this.#waiter = { length, wake };
      if (ms !== undefined) timer = setTimeout(wake, ms);
    });
    clearTimeout(timer);
    this.#waiter = undefined;
  }

  /** The first `length` bytes, in a buffer that is the caller's. */
  take(length: number): Uint8Array {
    const buffer = this.#buffer;
    if (length < buffer.length / 2) {
      const taken = buffer.slice(0, length);
      this.drop(length);
      return taken;
    }
    const rest = buffer.subarray(length, this.#length);
    [this.#buffer, this.#length] = [new Uint8Array(0), 0];
    this.#append(rest);
    return buffer.subarray(0, length);
  }

  drop(length: number): void {
    this.#buffer.copyWithin(0, length, this.#length);
    this.#length -= length;
  }

  /** The source must be stopped too, as a chunk may be on its way. */
  close(): void {
    this.#closed = true;
    this.failure ??= { error: new Error('The stream was closed.') };
    this.#resume?.();
    this.#waiter?.wake();
  }

  async #pump(chunks: AsyncIterable<Uint8Array>): Promise<void> {
    try {
      for await (const chunk of chunks) {
        for (let at = 0; at < chunk.length; at += STEP_BYTES) {
          while (this.#length >= this.#wanted && !this.#closed) {
            await new Promise<void>((resolve) => {
              this.#resume = resolve;
            });
          }
          if (this.#closed) return;
          this.#append(chunk.subarray(at, at + STEP_BYTES));
          if (this.#waiter && this.#length >= this.#waiter.length) this.#waiter.wake();
        }
      }
      this.ended = !this.#closed;
    } catch (error) {
      this.failure ??= { error };
    }
    this.#waiter?.wake();
  }

  #append(chunk: Uint8Array): void {
    const length = this.#length + chunk.length;
    if (length > this.#buffer.length) {
      const larger = new Uint8Array(Math.max(length, this.#wanted + STEP_BYTES));
      larger.set(this.bytes);
      this.#buffer = larger;
    }
    this.#buffer.set(chunk, this.#length);
    this.#length = length;
  }
}
