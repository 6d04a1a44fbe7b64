import type { FileRef } from './bytes.js';
import type { HttpLocation } from './http/source.js';

/**
 * What stands for each file in rows. That is its name, but for a URL, whose name hides more than a program could do
 * without. Of URLs that differ only in their secrets, the second gets `#2`, and so on.
 */
export function keysOf(files: readonly (FileRef & { readonly key?: string })[]): string[] {
  const seen = new Map<string, Map<string, number>>();
  return files.map(({ name, key, location }) => {
    if (!key?.includes('…')) return key ?? name;
    const numbers = seen.get(key) ?? new Map<string, number>();
    const { url } = (location as HttpLocation).target;
    const number = numbers.get(url) ?? numbers.size + 1;
    seen.set(key, numbers.set(url, number));
    return number > 1 ? `${key}#${number}` : key;
  });
}
