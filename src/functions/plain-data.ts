import type { Class } from '../codec/classes.js';
import { classIndex, isOrdinaryArray, kindOf } from '../codec/kinds.js';

/** Well under the codec's limit. What lies deeper is shipped object by object. */
const MAX_DEPTH = 100;

/** Tells which values the codec keeps exactly: those with no function, accessor, symbol or cycle anywhere inside. */
export class PlainData {
  // A Map holds only so many entries.
  private readonly verdicts = [new Map<object, boolean>()];

  constructor(
    private readonly classes: readonly Class[],
    private readonly isProxy: (value: object) => boolean,
  ) {}

  /** Whether an earlier `test` passed this object. */
  passed(value: object): boolean | undefined {
    for (const verdicts of this.verdicts) {
      const verdict = verdicts.get(value);
      if (verdict !== undefined) return verdict;
    }
    return undefined;
  }

  /** Every object that has passed. */
  *all(): Iterable<object> {
    for (const verdicts of this.verdicts) for (const [value, passed] of verdicts) if (passed) yield value;
  }

  test(value: unknown, depth = 0): boolean {
    if (typeof value !== 'object') return typeof value !== 'function' && typeof value !== 'symbol';
    if (value === null) return true;
    const known = this.passed(value);
    if (known !== undefined || depth > MAX_DEPTH) return known ?? false;
    if (this.verdicts[0].size >= 1 << 23) this.verdicts.unshift(new Map());
    const [verdicts] = this.verdicts;
    verdicts.set(value, false);
    if (this.isProxy(value) || !this.contents(value, depth + 1)) return false;
    verdicts.set(value, true);
    return true;
  }

  private contents(value: object, depth: number): boolean {
    const prototype = Object.getPrototypeOf(value);
    const { base, exact } = kindOf(prototype);
    if (!exact && (base !== 'Object' || classIndex(prototype, this.classes) < 0)) return false;
    if (base === 'Array' && !isOrdinaryArray(value as unknown[])) return this.fields(value, Object.keys(value), depth);
    if (base === 'Array' || base === 'Set' || base === 'Map') {
      for (const item of (value as unknown[]).values()) if (!this.test(item, depth)) return false;
      if (base === 'Map') for (const key of (value as unknown[]).keys()) if (!this.test(key, depth)) return false;
      return true;
    }
    return base !== 'Object' || this.fields(value, Reflect.ownKeys(value), depth);
  }

  private fields(owner: object, keys: readonly (string | symbol)[], depth: number): boolean {
    for (const key of keys) {
      const field = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
      if (typeof key === 'symbol' || !field.enumerable || !('value' in field)) return false;
      if (!this.test(field.value, depth)) return false;
    }
    return true;
  }
}
