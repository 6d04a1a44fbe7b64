// What the readers of text formats offer for a stream of bytes, which has no size and can be read only once.

import type { ByteStream } from '../../io/byte-streams.js';
import type { FormatEnv, Reader } from '../format.js';

/** Some whole records. `about` is plain data. */
export interface StreamBlock {
  readonly bytes: Uint8Array | undefined;
  readonly about?: unknown;
  readonly done: boolean;
}

export interface BlockWish {
  /** About how large. */
  readonly bytes?: number;
  /** Set where nobody waits for the rows. Blocks then depend on the bytes alone, and not on when they came. */
  readonly steady?: boolean;
}

export interface OpenStream<Split = unknown> {
  /** Reads the start, and gives what all the blocks share, as a split with no ranges. */
  split(steady: boolean): Promise<Split>;
  next(wish?: BlockWish): Promise<StreamBlock>;
  close(): void;
}

export interface StreamReader<Options = unknown, Split = unknown> extends Reader<Options, Split> {
  /** On the driver. */
  openStream(stream: ByteStream, options: Options, env: FormatEnv): OpenStream<Split>;
  /** In a worker: a split, or a request for `survey`, that covers one block. */
  splitOfBlock(shared: Split, block: StreamBlock, env: FormatEnv): Split;
}
