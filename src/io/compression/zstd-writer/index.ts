import { Zstd } from '@hpcc-js/wasm-zstd';
import { viewOf } from '../../../codec/bytes.js';
import { canGenerate } from '../../../codec/generate.js';
import type { ByteSink } from '../../bytes.js';
import { concat } from '../../concat.js';
import type { CompressingSink } from '../compressor.js';
import { FrameChecksum } from '../xxh64.js';

type Compress = (bytes: Uint8Array) => Uint8Array;

/** The default of the `zstd` command. */
const LEVEL = 3;
/** Frames share nothing, so a task may have many files open without a compressor's tables for each. */
const FRAME_BYTES = 1 << 20;
const BLOCK_BYTES = 128 << 10;
const HAS_CHECKSUM = 4;

let loading: Promise<Compress> | undefined;

export function blockCompressor(): Promise<Compress> {
  loading ??= canGenerate() ? loadLibrary().catch(() => storedFrame) : Promise.resolve(storedFrame);
  return loading;
}

async function loadLibrary(): Promise<Compress> {
  const zstd = await Zstd.load();
  // The library copies its output by spreading it into an array, which takes twice as long as compressing.
  const heap = Reflect.get(zstd, '_mainModule');
  heap.heapToUint8Array = (output: unknown) => heap.heapView(output).slice();
  return (bytes) => zstd.compress(bytes, LEVEL);
}

/** For where WebAssembly is forbidden: a frame that every reader takes, but that is no smaller than `bytes`. */
export function storedFrame(bytes: Uint8Array): Uint8Array {
  const size = bytes.length;
  // The magic number, a flag for a size of four bytes, a window of one block, and the size.
  const parts: Uint8Array[] = [
    Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd, 0x80, 0x38, size, size >> 8, size >> 16, size >> 24),
  ];
  for (let at = 0; at === 0 || at < size; at += BLOCK_BYTES) {
    const block = bytes.subarray(at, at + BLOCK_BYTES);
    const header = (block.length << 3) | +(at + BLOCK_BYTES >= size);
    parts.push(Uint8Array.of(header, header >> 8, header >> 16), block);
  }
  return concat(parts);
}

/** Writes a frame with a checksum for each megabyte. */
export async function compressing(sink: ByteSink): Promise<CompressingSink> {
  const compress = await blockCompressor();
  const pending: Uint8Array[] = [];
  let size = 0;
  let started = false;
  const flush = () => {
    const plain = concat(pending.splice(0));
    const frame = concat([compress(plain), new Uint8Array(4)]);
    frame[4] |= HAS_CHECKSUM;
    viewOf(frame).setUint32(frame.length - 4, new FrameChecksum().add(plain).value, true);
    size = 0;
    started = true;
    return sink.write(frame);
  };
  return {
    async write(bytes) {
      for (let at = 0; at < bytes.length; ) {
        const taken = new Uint8Array(bytes.subarray(at, at + FRAME_BYTES - size));
        pending.push(taken);
        at += taken.length;
        size += taken.length;
        if (size === FRAME_BYTES) await flush();
      }
    },
    async finish() {
      if (size > 0 || !started) await flush();
    },
  };
}
