// What to say where a closure cannot be read: in a page without the bundler plugin, in Bun and Deno, and for `this` in Node.

import { listedFor } from './capture-list.js';
import { type Chain, refusal } from './chain.js';
import { isBuiltInGlobal } from './globals.js';
import { sourceOf } from './members.js';
import { IMPORT, IMPORT_META } from './packed-values.js';
import type { Copied } from './scope-reader.js';

const PLUGIN = "Add Millrace's bundler plugin (millrace/vite, /webpack, /esbuild, /rollup or /loader)";
/** The names that bundlers give to imports, and compilers to their helpers. */
const GENERATED = /^_.|__WEBPACK_|^import_/;
/** Code tests for these to learn where it runs. */
const OF_PLATFORMS = /^([A-Z_]|(window|document|process|require|module|exports|define|global|\w+Storage)$)/;

function isPage(): boolean {
  return 'document' in globalThis || 'importScripts' in globalThis;
}

export function notCaptured(
  fn: object,
  missing: readonly string[],
  listed: readonly string[],
  chain: Chain,
  hasReader: boolean,
): Error {
  const lacksPlugin = isPage() && !hasReader;
  if (missing.includes(IMPORT_META) || missing.includes('arguments')) {
    const what = missing.includes('arguments') ? 'the arguments of an outer function' : 'import.meta';
    return refusal('NOT_SHIPPABLE', chain, `it uses ${what}. Put what it needs in a constant outside the callback.`);
  }
  const source = sourceOf(fn);
  const uses = `it uses ${missing.join(', ')} from outside, which cannot be read here unless listed.`;
  const isMinified = missing.every((name) => /^[\w$]{1,2}(\.|$)/.test(name)) && !/\n|=> |\) \{/.test(source);
  if (lacksPlugin && (isMinified || missing.some((name) => GENERATED.test(name))))
    return refusal(
      'NOT_CAPTURED',
      chain,
      `${uses} Your build has made or changed those names. ${PLUGIN}, which lists them.`,
    );
  const short = source.length <= 60 && !source.includes('\n') ? source : `${source.split('\n')[0].slice(0, 40)} …`;
  const shown = chain.from && typeof chain.step === 'string' && /^[\w$]+$/.test(chain.step) ? chain.step : short;
  const all = new Set([...listed.filter((name) => name !== 'this'), ...missing]);
  const advice = lacksPlugin ? `${PLUGIN}. Packages need that. For code of your own, you may instead write:` : 'Write:';
  return refusal('NOT_CAPTURED', chain, `${uses} ${advice}\n  capture(() => [${[...all].join(', ')}], ${shown})`);
}

/** Warnings of names that raise no error in a worker, but look like outer variables that `capture` should list. */
export function forgottenVariables(copied: readonly Copied[]): string[] {
  return copied.flatMap(({ fn, analysis, inspection }) => {
    const names = [...(inspection ? [] : analysis.free)].flatMap(([name, { optional, use }]) => {
      if (!isBuiltInGlobal(name)) return optional && name !== IMPORT && !OF_PLATFORMS.test(name) ? name : [];
      // These globals have the names of ordinary things, and are used only through members that they have.
      const global = /^(crypto|caches|performance)$/.test(name) && !optional && Reflect.get(globalThis, name);
      return global && (use.whole || [...use.members.keys()].some((key) => !(key in global))) ? name : [];
    });
    return names
      .filter((name) => !listedFor(fn).has(name))
      .map(
        (name) =>
          `A callback uses ${name}, which in a worker is ${isBuiltInGlobal(name) ? 'the global of that name' : 'undefined'}. ` +
          `If it is your variable, list it with capture(() => [${name}], …).${isPage() ? ` Or: ${PLUGIN}.` : ''} If not, write globalThis.${name}.`,
      );
  });
}
