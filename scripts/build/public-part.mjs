import { posix } from 'node:path';

/**
 * @typedef {object} Statement
 * @property {string} text
 * @property {string} [name] what it declares, imports or exports; none for `export *`
 * @property {boolean} isExport
 * @property {[specifier: string, name: string][]} elsewhere what it needs of other files
 * @property {string[]} words what it may need of its own file
 */

/**
 * Leaves out of tsc's declaration files every statement that no export of an entry point needs. Otherwise they would
 * describe the whole engine, and import packages that are bundled and so not installed.
 * @param {string[]} entries
 * @param {(path: string) => string} read
 * @returns {{ path: string, text: string }[]}
 */
export function publicPart(entries, read) {
  /** @type {Map<string, Statement[]>} */
  const files = new Map();
  /** @type {Set<Statement>} */
  const kept = new Set();
  /** @type {(path: string, name: string) => void} */
  const keep = (path, name) => {
    if (!files.has(path)) files.set(path, statementsOf(read(path)));
    for (const statement of files.get(path)) {
      const needed = name === '*' ? statement.isExport : (statement.name ?? name) === name;
      if (!needed || kept.has(statement)) continue;
      kept.add(statement);
      for (const word of statement.words) keep(path, word);
      for (const [specifier, imported] of statement.elsewhere) {
        if (specifier.startsWith('.')) keep(posix.join(path, '..', specifier.replace(/\.js$/, '.d.ts')), imported);
      }
    }
  };
  for (const entry of entries) keep(entry, '*');
  return [...files].map(([path, statements]) => {
    const texts = statements.filter((statement) => kept.has(statement)).map(({ text }) => text);
    return { path, text: `${texts.join('\n')}\nexport {};\n` };
  });
}

/**
 * tsc starts each statement, and the comment before it, in the first column. Lists are split, a name to a statement.
 * @param {string} source
 * @returns {Statement[]}
 */
export function statementsOf(source) {
  return source.split(/(?<!\*\/)\n(?=[a-z/])/).flatMap((text) => {
    const code = text.replace(/\/\*.*?\*\//gs, '').trim();
    const isExport = code.startsWith('export');
    const [, head, list, tail, from] = /^((?:import|export) (?:type )?)\{(.*)\}( from '(.*)')?;$/.exec(code) ?? [];
    if (head) {
      return [...list.matchAll(/(?:type )?([\w$]+)(?: as ([\w$]+))?/g)].map(([item, original, name = original]) => ({
        text: `${head}{ ${item} }${tail ?? ''};`,
        name,
        isExport,
        elsewhere: from ? [[from, original]] : [],
        words: from ? [] : [original],
      }));
    }
    const [, whole] = /^(?:import|export) .*'(.*)';$/.exec(/^\w+ (type )?\*/.test(code) ? code : '') ?? [];
    const inline = [...code.matchAll(/import\(['"](.*?)['"]\)(?:\.([\w$]+))?/g)];
    const name = /^[a-z ]*?\b(?:class|interface|type|function|const|let|enum|namespace|\* as) ([\w$]+)/.exec(code)?.[1];
    return {
      text: text.trimEnd(),
      name,
      isExport,
      elsewhere: whole ? [[whole, '*']] : inline.map(([, specifier, member = '*']) => [specifier, member]),
      // A field's or a parameter's own name refers to nothing.
      words: whole ? [] : (code.match(/[\w$]+(?![\w$]|\??[:(])/g) ?? []),
    };
  });
}
