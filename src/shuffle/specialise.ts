import { compile } from '../codec/generate.js';

const MAX_COPIES = 256;
const copies = new Map<unknown, Map<string, unknown>>();
let enabled = false;

/** Only for a bundle that no other tool will rewrite: a compiler may add free variables to a function's text. */
export function enableSpecialising(): void {
  enabled = true;
}

/**
 * V8 keeps type feedback for each function in the source, so a loop that all jobs share soon stops inlining their
 * callbacks. This gives a copy of `kernel` for each `variant`. A kernel, function or class, may use no outer variable.
 */
export function specialise<Kernel extends object>(kernel: Kernel, variant: string): Kernel {
  if (!enabled) return kernel;
  let variants = copies.get(kernel);
  if (!variants || variants.size >= MAX_COPIES) {
    variants = new Map();
    copies.set(kernel, variants);
  }
  if (!variants.has(variant)) variants.set(variant, compile(`return ${kernel}`) ?? kernel);
  return variants.get(variant) as Kernel;
}
