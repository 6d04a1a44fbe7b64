import { readFile } from 'node:fs/promises';

/** @type {[pattern: RegExp, replacement: string][]} */
const CUTS = [
  // The validator of regular expressions, and its use.
  [/^var scriptValuesAddedInUnicode = .*?(?=^\/\/ Object type used to represent tokens)/ms, ''],
  [/^ {2}\/\/ Validate pattern\n.*?this\.validateRegExpPattern\(state\);/ms, ''],
  // The tables of letters beyond ASCII, which the engine has too.
  [/^var nonASCIIidentifierStart = .*\nvar nonASCIIidentifier = .*/m, ''],
  [
    /^.*nonASCIIidentifierStart\.test.*\n.*astral === false.*\n.*isInAstralSet.*/m,
    'return code >= 0xaa && new RegExp("\\\\p{ID_Start}", "u").test(String.fromCodePoint(code))',
  ],
  [
    /^.*nonASCIIidentifier\.test.*\n.*astral === false.*\n.*isInAstralSet.*/m,
    'return code >= 0xaa && new RegExp("[\\\\p{ID_Continue}\\\\u200c\\\\u200d]", "u").test(String.fromCodePoint(code))',
  ],
];

/**
 * Leaves out a quarter of acorn. It only ever parses the text of functions that the engine has already accepted.
 * @type {import('esbuild').Plugin}
 */
export const leanAcorn = {
  name: 'lean-acorn',
  setup(plugin) {
    plugin.onLoad({ filter: /[\\/]acorn[\\/]dist[\\/]acorn\.mjs$/ }, async ({ path }) => {
      let contents = await readFile(path, 'utf8');
      for (const [pattern, replacement] of CUTS) {
        if (!pattern.test(contents)) throw new Error('acorn has changed: update lean-acorn.mjs.');
        // With as many lines as before, so that the map stays true.
        contents = contents.replace(pattern, (cut) => replacement + cut.replace(/.+/g, ''));
      }
      return { contents };
    });
  },
};
