import { readFile } from 'node:fs/promises';

const VALIDATOR = /^var scriptValuesAddedInUnicode = .*?(?=^\/\/ Object type used to represent tokens)/ms;
const ITS_USE = /^ {2}\/\/ Validate pattern\n.*?this\.validateRegExpPattern\(state\);/ms;

/**
 * Leaves out acorn's validator of regular expressions, a fifth of its size. It only ever parses the text of functions
 * that the engine has already accepted.
 * @type {import('esbuild').Plugin}
 */
export const leanAcorn = {
  name: 'lean-acorn',
  setup(plugin) {
    plugin.onLoad({ filter: /[\\/]acorn[\\/]dist[\\/]acorn\.mjs$/ }, async ({ path }) => {
      const code = await readFile(path, 'utf8');
      if (!VALIDATOR.test(code) || !ITS_USE.test(code)) throw new Error('acorn has changed: update lean-acorn.mjs.');
      return { contents: code.replace(VALIDATOR, '').replace(ITS_USE, '') };
    });
  },
};
