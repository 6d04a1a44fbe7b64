import { ZSTDDecoder } from 'zstddec/stream';
import { canGenerate } from '../../../codec/generate.js';
import { FrameChecksum } from '../xxh64.js';
import { initWithoutFetch } from '../zstddec-start.js';
import { type Block, MAX_BLOCK_BYTES } from './frames.js';

/** Unpacks the blocks of one file, in order. It throws a plain error at damage. */
export interface Decoder {
  /** What it gives is valid until the next is asked for. */
  decode(block: Block): Iterable<Uint8Array>;
  close(): void;
}

interface Libzstd {
  readonly memory: WebAssembly.Memory;
  malloc(size: number): number;
  free(address: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

/** `ZSTD_error_checksum_wrong`, as a function returns it. */
const WRONG_CHECKSUM = -22;
const BAD_CHECKSUM = 'the checksum does not match';
const BAD_BLOCK = 'a block cannot be unpacked';
/** Room for a block with a frame's header and checksum. */
const BUFFER_BYTES = MAX_BLOCK_BYTES + 32;
/** WebAssembly's memory never shrinks, so an instance that a large window has grown is not kept. */
const KEPT_MEMORY_BYTES = 32 << 20;

let compiling: Promise<WebAssembly.Module | undefined> | undefined;
let idle: Libzstd | undefined;

/** Only the package's build of libzstd is used: its own loop cannot wait for input, and never ends on damaged data. */
async function compile(): Promise<WebAssembly.Module | undefined> {
  let compiled: WebAssembly.Module | undefined;
  const loader = new ZSTDDecoder();
  loader._init = ({ module }) => {
    compiled = module;
  };
  if (canGenerate()) await initWithoutFetch(loader).catch(() => {});
  return compiled;
}

/** Undefined where WebAssembly cannot run. */
export async function wasmDecoder(): Promise<Decoder | undefined> {
  compiling ??= compile();
  const module = await compiling;
  if (!module) return undefined;
  const spare = idle;
  idle = undefined;
  const imports = { env: { emscripten_notify_memory_growth() {} } };
  const lib = spare ?? ((await WebAssembly.instantiate(module, imports)).exports as unknown as Libzstd);
  const context = lib.ZSTD_createDCtx();
  // A ZSTD_inBuffer and a ZSTD_outBuffer, each an address, a size and a position; then the bytes of the two.
  const structs = lib.malloc(24 + 2 * BUFFER_BYTES);
  const input = structs + 24;
  const output = input + BUFFER_BYTES;
  const fields = () => new Uint32Array(lib.memory.buffer, structs, 6);
  return {
    *decode({ bytes, end }) {
      new Uint8Array(lib.memory.buffer).set(bytes, input);
      for (let used = 0, more = true; more; ) {
        fields().set([input, bytes.length, used, output, BUFFER_BYTES, 0]);
        const wanted = lib.ZSTD_decompressStream(context, structs + 12, structs);
        if (wanted < 0) throw new Error(wanted === WRONG_CHECKSUM ? BAD_CHECKSUM : BAD_BLOCK);
        const made = fields()[5];
        used = fields()[2];
        more = wanted > 0 && (used < bytes.length || made === BUFFER_BYTES);
        if (!more && end && wanted > 0) throw new Error(BAD_BLOCK);
        yield new Uint8Array(lib.memory.buffer, output, made);
      }
    },
    close() {
      lib.ZSTD_freeDCtx(context);
      lib.free(structs);
      if (lib.memory.buffer.byteLength <= KEPT_MEMORY_BYTES) idle = lib;
    },
  };
}

/** The twin. fzstd checks neither a frame's size nor its checksum, so that is done here. */
export async function plainDecoder(): Promise<Decoder> {
  const { Decompress } = await import('fzstd');
  const output: Uint8Array[] = [];
  const startFrame = () => ({ stream: new Decompress((part) => output.push(part)), sum: new FrameChecksum(), size: 0 });
  let frame = startFrame();
  return {
    decode({ bytes, end }) {
      try {
        frame.stream.push(bytes, end !== undefined);
      } catch (cause) {
        throw new Error(BAD_BLOCK, { cause });
      }
      for (const part of output) {
        frame.sum.add(part);
        frame.size += part.length;
      }
      if (end) {
        if ((end.size ?? frame.size) !== frame.size) throw new Error(BAD_BLOCK);
        if ((end.checksum ?? frame.sum.value) !== frame.sum.value) throw new Error(BAD_CHECKSUM);
        frame = startFrame();
      }
      return output.splice(0);
    },
    close() {},
  };
}
