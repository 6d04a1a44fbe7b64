import { checksum } from '../codec/checksum.js';
import type { Engine } from '../driver/engine.js';
import { MillraceError } from '../errors.js';
import type { OpenStream, StreamBlock } from '../formats/text/streams.js';
import { openStore } from '../scheduler/local-backend.js';
import type { FeedCursor } from '../scheduler/step.js';
import type { OpenStore } from '../storage/block-manager.js';
import { MB } from '../storage/byte-size.js';
import { storeFailure } from '../storage/store-failure.js';

/** A small stream needs no store. */
const HELD_BYTES = 4 * MB;

interface Kept extends StreamBlock {
  readonly key: string;
  readonly length: number;
  readonly checksum: number;
}

const stores = new WeakMap<Engine, Promise<OpenStore>>();

/** All the blocks of a stream, in the context's kind of store, for a job that must see them twice. */
export class StreamSpool {
  readonly #blocks: Kept[] = [];
  readonly #prefix = `stream-${Math.random().toString(36).slice(2)}`;
  #bytes = 0;
  #released = false;

  constructor(private readonly engine: Engine) {}

  async fill(stream: OpenStream): Promise<void> {
    for (let done = false; !done && !this.#released; ) {
      const { bytes = new Uint8Array(0), ...block } = await stream.next({ steady: true });
      const kept = { ...block, key: `${this.#prefix}-${this.#blocks.length}`, length: bytes.length };
      this.#bytes += bytes.length;
      const isHeld = this.#bytes <= HELD_BYTES;
      this.#blocks.push({
        ...kept,
        bytes: isHeld ? bytes : undefined,
        checksum: isHeld ? 0 : checksum(bytes, 0, bytes.length),
      });
      if (!isHeld) await this.#use(({ store }) => store.put(kept.key, bytes));
      done = block.done;
    }
    if (this.#released) await this.release();
  }

  open(): FeedCursor {
    let at = 0;
    return {
      next: async () => {
        const kept = this.#blocks[at++];
        const { about, done, key, length } = kept;
        const bytes = kept.bytes ?? (await this.#use(({ store }) => store.get(key, 0, length)));
        if (bytes?.length !== length || (!kept.bytes && checksum(bytes, 0, bytes.length) !== kept.checksum)) {
          throw new MillraceError('BLOCK_LOST', 'The copy that `infer` keeps of a stream was removed or damaged.');
        }
        // A copy, since its buffer may be given away.
        return { bytes: new Uint8Array(bytes), about, done };
      },
      async close() {},
    };
  }

  async release(): Promise<void> {
    this.#released = true;
    const stored = this.#blocks.splice(0).filter(({ bytes }) => !bytes);
    for (const { key } of stored) await this.#use(({ store }) => store.delete(key)).catch(() => {});
  }

  async #use<T>(use: (opened: OpenStore) => Promise<T>): Promise<T> {
    const { engine } = this;
    if (!stores.has(engine)) {
      const opening = openStore(engine);
      stores.set(engine, opening);
      engine.closers.push(() => opening.then(({ store }) => store.close?.()).catch(() => {}));
    }
    try {
      return await use(await (stores.get(engine) as Promise<OpenStore>));
    } catch (error) {
      throw storeFailure('the store', error);
    }
  }
}
