// What Node and the bundler plugin agree on about statements that configure a package.

import type { Notice, Position } from './scope-reader.js';

/** How packages name the functions that configure them. */
export const CONFIGURING =
  /^((set|extend|use|register|unregister|add|define|install|enable|disable|override|update|init)([A-Z_]|$)|config|initiali[sz]e|setup|mixin|plugin|locale$|defaults?$|seed$)/;
/** Given two arguments or more, these work on the first, as `_.set(row, 'a', 1)` does. */
export const CHANGES_ARGUMENT = /^(set|setWith|update|updateWith|extend|extendWith|defaults|defaultsDeep|add)$/;

const SHOWN = 200;

export function shorten(code: string): string {
  const line = code.replace(/\s+/g, ' ');
  return line.length > SHOWN ? `${line.slice(0, SHOWN)} …` : line;
}

export function missedSetup(name: string | undefined, code: string, site: Position): Notice {
  const message =
    `Line ${site.line} of ${site.file} configures ${name} on this thread only, and callbacks use each worker's own copy. ` +
    `Do it in setup too: createContext({ setup: ${code.startsWith('await') ? 'async ' : ''}() => { ${code}; } }).`;
  return { message, site };
}
