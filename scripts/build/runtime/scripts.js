// This folder is bundled into the package, where it puts the strings of scripts together.

/** Runs the first part, and the others as they are required. A format's script is read through that variable. */
const LINKER =
  'var millraceFormat=((parts,outer,done={},load=name=>parts[name]?(done[name]??run(name)).exports:outer(name),' +
  'run=name=>{const module={exports:{}};parts[name](load,module,module.exports);return done[name]=module})=>' +
  'load(Object.keys(parts)[0]))({';

/**
 * @param {Record<string, string>} parts the text of each, by the name under which it is required
 * @returns {string}
 */
export function joinParts(parts) {
  let text = `"use strict";${LINKER}`;
  for (const name in parts) text += `\n"${name}":${parts[name]},`;
  return `${text}},name=>require(name));`;
}

/**
 * The comments that give code a name in stack traces and profiles, and lead to its map.
 * @param {string} name
 * @param {string | undefined} directory the URL of this build's files, where it is known
 * @returns {string}
 */
export function commentsFor(name, directory) {
  // Put together, or tools would take them for this file's own.
  const comment = (/** @type {string} */ key, /** @type {string} */ url) => `\n//# source${key}=${url}`;
  if (!directory) return `${comment('URL', `millrace:///${name}.js`)}\n`;
  // Node reads a map only by a relative URL.
  return `${comment('URL', `${directory}/scripts/${name}.js`)}${comment('MappingURL', `${name.split('/').pop()}.js.map`)}\n`;
}
