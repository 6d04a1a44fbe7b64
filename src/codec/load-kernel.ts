import { canGenerate } from './generate.js';

/** Views of all of a kernel's memory, which never grows. */
export interface KernelMemory {
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
}

/**
 * Starts a file of kernels/, with its constants as plain numbers. Null where there is no WebAssembly, no SIMD, no leave
 * to compile or no address space: every caller has a slower way to the same result.
 */
export function loadKernel<Exports>(base64: string, pages: number): (Exports & KernelMemory) | null {
  if (!canGenerate()) return null;
  try {
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    const text = atob(base64);
    const code = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) code[i] = text.charCodeAt(i);
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(code), { env: { memory } });
    return Object.fromEntries([
      ...Object.entries(exports).map(([name, value]) => [name, value.valueOf()]),
      ['bytes', new Uint8Array(memory.buffer)],
      ['words', new Int32Array(memory.buffer)],
    ]);
  } catch {
    return null;
  }
}
