import { commentsFor, joinParts } from './scripts.js';

/** A bundle that is an ES module has no `__dirname`, and no maps beside it either. */
const directory =
  typeof __dirname === 'string'
    ? globalThis.process?.getBuiltinModule?.('url').pathToFileURL(__dirname).href
    : undefined;

/**
 * @param {string} name
 * @param {Record<string, string>} parts
 * @returns {string}
 */
export function script(name, parts) {
  // The dashboard's script goes to a page, which can read no file.
  const text = joinParts(parts) + commentsFor(name, name === 'ui' ? undefined : directory);
  if (name !== 'worker' || !process.sourceMapsEnabled) return text;
  // A worker does not inherit the setting, and Node reads the map of a string only when it goes through `eval`.
  return `process.setSourceMapsEnabled(true);(0,eval)(${JSON.stringify(text)})`;
}

/**
 * Runs a library's string on this thread, and gives its exports.
 * @param {string} name
 * @param {string} text
 * @param {Record<string, object>} imports
 * @returns {object}
 */
export function evaluate(name, text, imports) {
  const exports = {};
  run(`(${text})${commentsFor(name, directory)}`)((/** @type {string} */ part) => imports[part], { exports }, exports);
  return exports;
}

/**
 * `eval` stays in the caller's realm, which matters in Jest's sandbox. `vm` works where `eval` is forbidden.
 * @param {string} code
 * @returns {(...args: unknown[]) => void}
 */
function run(code) {
  try {
    // biome-ignore lint/security/noGlobalEval: the code is the package's own.
    return globalThis.eval(code);
  } catch {
    return process.getBuiltinModule('vm').runInThisContext(code);
  }
}
