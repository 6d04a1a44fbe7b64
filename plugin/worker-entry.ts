// The modules through which workers load packages: one for each package, and an entry that loads those on demand.

import { PACKAGES } from '../src/functions/marked/marks.js';
import { literal, type Wanted } from './edits.js';

/** What the app's modules take from packages, gathered as they are marked. */
export class Gathered {
  private readonly byModule = new Map<string, readonly Wanted[]>();

  set(module: string, wanted: readonly Wanted[]): void {
    this.byModule.set(module, wanted);
  }

  /** In a fixed order, so that the same source gives the same files. */
  list(isUsed: (module: string) => boolean = () => true): Wanted[] {
    const merged = new Map<string, Wanted>();
    for (const module of [...this.byModule.keys()].filter(isUsed).sort()) {
      for (const each of this.byModule.get(module) ?? []) {
        const earlier = merged.get(each.key);
        merged.set(each.key, {
          ...(earlier ?? each),
          names: new Set([...(earlier?.names ?? []), ...each.names].sort()),
        });
      }
    }
    return [...merged.values()];
  }
}

export function signatureOf(wanted: readonly Wanted[]): string {
  return JSON.stringify(wanted.map(({ key, names }) => [key, ...names]));
}

/** It imports as the page does, so CommonJS looks the same in both, and names only what is used, so the rest is dropped. */
export function facadeOf({ specifier, names }: Pick<Wanted, 'specifier' | 'names'>): string {
  const members = [...names].map((name) => `[${literal(name)}]:all[${literal(name)}]`);
  return `import * as all from ${literal(specifier)};\nexport default ${names.has('*') ? 'all' : `{${members}}`};\n`;
}

/** An entry whose default export loads a package by its key. `loading` gives the code that does so for one. */
export function entryOf(wanted: readonly Wanted[], loading: (each: Wanted, index: number) => string): string {
  const loaders = wanted.map((each, index) => `[${literal(each.key)}, ${loading(each, index)}]`);
  return `const loaders = new Map([\n${loaders.join(',\n')}\n]);
export default function loadPackage(key) {
  if (loaders.has(key)) return loaders.get(key)();
  throw new Error('Workers were built without ' + key + '. Reload the page, or see the warnings of the build.');
}\n`;
}

/** Makes an entry a worker of its own, which then runs the script that the page sends it. */
export const STARTER = `self[Symbol.for(${literal(PACKAGES)})] = loadPackage;
self.addEventListener('message', (event) => (0, eval)(event.data), { once: true });
self.postMessage(null);\n`;

/** A package that cannot be built for workers must not fail the app's build, as no callback may use it. */
export async function buildWhatCan<T>(
  wanted: readonly Wanted[],
  build: (wanted: readonly Wanted[]) => Promise<T>,
  warn: (message: string) => void,
): Promise<T> {
  try {
    return await build(wanted);
  } catch {
    const good: Wanted[] = [];
    for (const each of wanted) {
      const advice = `Millrace cannot build ${each.specifier} for workers, so callbacks cannot use it. To pass over it in silence, name it in the plugin's exclude option.`;
      await build([each]).then(
        () => good.push(each),
        (error) => warn(`${advice}\n${error?.message}`),
      );
    }
    return build(good);
  }
}
