import { commentsFor, joinParts } from './scripts.js';

/**
 * @param {string} name
 * @param {Record<string, string>} parts
 * @returns {string}
 */
export function script(name, parts) {
  // From a stack, as some bundlers refuse `import.meta`. Once this file is bundled, its maps are not beside it.
  const directory = /https?:\/\/\S+\/dist\/browser(?=\/)/.exec(`${new Error().stack}`)?.[0];
  return joinParts(parts) + commentsFor(name, directory);
}
