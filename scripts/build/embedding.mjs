import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { root } from './bundle.mjs';
import { partNameOf, partsOfScript } from './scripts.mjs';

/**
 * Makes `embedded:<name>` a module whose default export is a self-contained script, or the text of a Python file. In
 * Node it also makes a library that scripts carry come from that same string, so that there is one copy of it. A page
 * needs the library as a module too, as its Content Security Policy may forbid running a string.
 * @param {import('./bundle.mjs').Platform} platform
 * @param {Map<string, import('./scripts.mjs').Part>} parts
 * @returns {import('esbuild').Plugin}
 */
export function embedding(platform, parts) {
  const runtime = `./scripts/build/runtime/${platform}.js`;
  /** @type {(names: string[], namespace: string) => string} */
  const importsOf = (names, namespace) =>
    names.map((name, index) => `import part${index} from '${namespace}:${name}';`).join('\n');
  /** @type {(names: string[]) => string} */
  const tableOf = (names) => `{ ${names.map((name, index) => `'${name}': part${index}`).join(', ')} }`;

  /** @type {Record<string, (name: string) => import('esbuild').OnLoadResult | Promise<import('esbuild').OnLoadResult>>} */
  const modules = {
    text: (name) => ({ contents: parts.get(name).text, loader: 'text' }),
    async embedded(name) {
      if (name.endsWith('.py')) return { contents: await readFile(join(root, 'src', name)), loader: 'text' };
      const names = partsOfScript(name, parts);
      return {
        contents: `import { script } from '${runtime}'; ${importsOf(names, 'text')}
          export default /* @__PURE__ */ script('${name}', ${tableOf(names)});`,
      };
    },
    evaluated(name) {
      const { imports } = parts.get(name);
      return {
        contents: `import { evaluate } from '${runtime}'; import text from 'text:${name}'; ${importsOf(imports, 'evaluated')}
          export default evaluate('${name.slice(2, -3)}', text, ${tableOf(imports)});`,
      };
    },
    library(name) {
      const exports = parts
        .get(name)
        .exports.map((key) => `const $${key} = part.${key}; export { $${key} as ${key} };`);
      return { contents: `import part from 'evaluated:${name}'; ${exports.join('\n')}` };
    },
  };
  return {
    name: 'embedding',
    setup(plugin) {
      for (const [namespace, load] of Object.entries(modules)) {
        const filter = new RegExp(`^${namespace}:`);
        plugin.onResolve({ filter }, ({ path }) => ({ path: path.replace(filter, ''), namespace }));
        plugin.onLoad({ filter: /./, namespace }, async ({ path }) => ({ resolveDir: root, ...(await load(path)) }));
      }
      plugin.onResolve({ filter: /^[\w@][^:]*$/ }, ({ path }) => {
        const name = partNameOf(path);
        return platform === 'node' && parts.has(name) ? { path: name, namespace: 'library' } : undefined;
      });
    },
  };
}
