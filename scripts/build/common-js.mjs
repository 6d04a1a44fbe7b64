import { isBuiltin } from 'node:module';
import { parse } from 'acorn';

/** @typedef {import('./bundle.mjs').File} File */

/** A bundler that makes an ES module of this file leaves it no `__filename`. */
const META_URL =
  "const importMetaUrl = process.getBuiltinModule('url')" +
  ".pathToFileURL(typeof __filename === 'string' ? __filename : process.execPath).href;";

/**
 * Makes CommonJS of one ES module that esbuild wrote. Entry points then still share their chunks, and formats still load
 * on demand, which esbuild's own CommonJS output gives up. Imports become constants, not calls of getters, and the code
 * moves down by one line and no more, so that its map stays true.
 * @param {File} module
 * @returns {File & { imports: string[], exports: string[] }}
 */
export function toCommonJs({ path, text, map }) {
  const program = parse(text, { ecmaVersion: 'latest', sourceType: 'module' });
  const imports = program.body.filter(({ type }) => type === 'ImportDeclaration');
  const exports = program.body.filter(({ type }) => type === 'ExportNamedDeclaration');
  const exported = exports.flatMap(({ specifiers }) => specifiers);
  const edits = [...imports, ...exports].map(({ start, end }) => {
    const blank = text.slice(start, end).replace(/./g, text[end] === '\n' ? '' : ' ');
    return { start, end, text: blank };
  });
  const locals = new Set(exported.map(({ local }) => local.name));
  visit(program, false, (node, inFunction) => {
    if (node.type === 'ImportExpression' && node.source.value?.startsWith('.')) {
      edits.push({ ...node, text: `Promise.resolve().then(() => require(${node.source.raw}))` });
    }
    const assigned = /^(Assignment|Update)Expression$/.test(node.type) && (node.left ?? node.argument).name;
    if (inFunction && locals.has(assigned)) {
      throw new Error(
        `'${assigned}' is exported and assigned to, which importers would miss. Export a function for it.`,
      );
    }
  });
  let body = '';
  let at = 0;
  for (const edit of edits.sort((a, b) => a.start - b.start)) {
    body += text.slice(at, edit.start) + edit.text;
    at = edit.end;
  }
  const head = ['"use strict";', ...imports.map(requireOf), text.includes('importMetaUrl') ? META_URL : ''];
  const tail = exported.map(({ exported, local }) => `exports.${exported.name} = ${local.name};`);
  return {
    path,
    text: `${head.join('')}\n${body}${text.slice(at).trimEnd()}\nObject.defineProperty(exports, "__esModule", { value: true });${tail.join('')}\n`,
    map: { ...map, mappings: `;${map.mappings}` },
    imports: imports.map(({ source }) => source.value),
    exports: exported.map(({ exported }) => exported.name),
  };
}

/**
 * @param {import('acorn').ImportDeclaration} declaration
 * @returns {string}
 */
function requireOf({ source, specifiers }) {
  // Not `require`, which a bundle that is an ES module lacks.
  const loaded = `${isBuiltin(source.value) ? 'process.getBuiltinModule' : 'require'}(${source.raw})`;
  const whole = specifiers.filter(({ imported }) => !imported).map(({ local }) => `const ${local.name} = ${loaded};`);
  const named = specifiers
    .filter(({ imported }) => imported)
    .map(({ imported, local }) => (imported.name === local.name ? local.name : `${imported.name}: ${local.name}`));
  return whole.join('') + (named.length > 0 ? `const { ${named.join(', ')} } = ${loaded};` : `${loaded};`);
}

/**
 * @param {import('acorn').Node} node
 * @param {boolean} inFunction
 * @param {(node: import('acorn').AnyNode, inFunction: boolean) => void} use
 */
function visit(node, inFunction, use) {
  if (node.type) use(node, inFunction);
  const inside = inFunction || node.params !== undefined;
  for (const child of Object.values(node)) if (child && typeof child === 'object') visit(child, inside, use);
}
