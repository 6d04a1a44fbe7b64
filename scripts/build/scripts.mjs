// Workers, formats and the dashboard's page run from strings, because a string survives every bundler, where a file is
// often lost. A script's own code is one string. Each library is a string apart, which all the scripts that need it share.
import { isBuiltin } from 'node:module';
import { basename, join } from 'node:path';
import { decodedMap, encodedMap, FlattenMap, TraceMap } from '@jridgewell/trace-mapping';
import { bundle } from './bundle.mjs';
import { toCommonJs } from './common-js.mjs';

/**
 * @typedef {import('./bundle.mjs').Platform} Platform
 * @typedef {import('./bundle.mjs').SourceMap} SourceMap
 * @typedef {object} Part a CommonJS module as the text of a function
 * @property {string} text
 * @property {SourceMap} map
 * @property {string[]} imports the parts that it requires
 * @property {string[]} [exports]
 */

/** @type {(specifier: string) => string} */
const packageOf = (specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)[0];

/** @type {(specifier: string) => string} */
export const partNameOf = (specifier) => `./${specifier.replace(/\.js$/, '').replaceAll('/', '-')}.js`;

/**
 * Node's scripts keep their functions' names, as its profiler reads no maps. A page's have to be downloaded.
 * @param {Platform} platform
 * @returns {import('esbuild').BuildOptions}
 */
function minifying(platform) {
  if (process.env.MILLRACE_DEBUG) return {};
  return { minifySyntax: true, minifyWhitespace: true, minifyIdentifiers: platform === 'browser' };
}

/**
 * @param {{ text: string, map: SourceMap, imports: string[], exports?: string[] }} module
 * @returns {Part}
 */
function partOf({ text, map, imports, exports }) {
  const moved = { ...map, mappings: `;${map.mappings}` };
  return { text: `function(require,module,exports){\n${text}}`, map: moved, imports, exports };
}

/**
 * One script's own code, and the libraries that it names.
 * @param {string} name `worker`, or a folder of src/
 * @param {Platform} platform
 * @returns {Promise<Part & { libraries: string[] }>}
 */
export async function ownPart(name, platform) {
  const libraries = new Set();
  const [script] = await bundle({
    entryPoints: [name === 'worker' ? `src/platform/${platform}/worker-main.ts` : `src/${name}/index.ts`],
    outfile: 'script.js',
    platform: name === 'worker' || name === 'spark/executor' ? platform : 'browser',
    format: 'cjs',
    supported: { 'dynamic-import': false },
    ...minifying(platform),
    plugins: [
      {
        name: 'libraries',
        setup(plugin) {
          plugin.onResolve({ filter: /^[\w@][^:]*$/ }, ({ path, kind }) => {
            if (kind === 'entry-point' || isBuiltin(path)) return undefined;
            libraries.add(path);
            return { path: partNameOf(path), external: true, sideEffects: false };
          });
        },
      },
    ],
  });
  const used = [...libraries].sort().filter((path) => script.text.includes(`require("${partNameOf(path)}")`));
  const part = partOf({ ...script, imports: used.map(partNameOf) });
  // In brackets, V8 compiles a function at once, and does not scan it first.
  return { ...part, text: `(${part.text})`, libraries: used };
}

/**
 * The libraries that scripts use, cut down to the names that src/ takes, and split so that no file is in two parts.
 * @param {string[]} used specifiers
 * @param {Map<string, Set<string>>} imported
 * @param {Platform} platform
 * @returns {Promise<Map<string, Part>>}
 */
export async function libraryParts(used, imported, platform) {
  // Node's modules run these parts too, so whatever they take from the same packages belongs here.
  const packages = new Set(used.map(packageOf));
  const others = platform === 'node' ? [...imported.keys()].filter((path) => packages.has(packageOf(path))) : [];
  const files = await bundle({
    entryPoints: [...new Set([...used, ...others])].map((path) => ({
      in: `names:${path}`,
      out: basename(partNameOf(path), '.js'),
    })),
    outdir: '.',
    platform: 'browser',
    format: 'esm',
    splitting: true,
    chunkNames: 'shared-[hash]',
    ...minifying(platform),
    plugins: [
      {
        name: 'names',
        setup(plugin) {
          plugin.onResolve({ filter: /^names:/ }, ({ path }) => ({ path: path.slice(6), namespace: 'names' }));
          plugin.onLoad({ filter: /./, namespace: 'names' }, ({ path }) => {
            const names = [...(imported.get(path) ?? ['*'])].sort();
            const lists = names.map((name) => `export ${name === '*' ? '*' : `{ ${name} }`} from '${path}';`);
            return { contents: lists.join('\n'), resolveDir: plugin.initialOptions.absWorkingDir };
          });
        },
      },
    ],
  });
  return new Map(files.map((file) => [`./${basename(file.path)}`, partOf(toCommonJs(file))]));
}

/**
 * A script's own part, then all that it needs.
 * @param {string} name
 * @param {Map<string, Part>} parts
 * @returns {string[]}
 */
export function partsOfScript(name, parts) {
  const names = new Set([name]);
  for (const part of names) for (const imported of parts.get(part).imports) names.add(imported);
  return [...names];
}

/**
 * The map of a script as runtime/scripts.js joins it: a line of its own, and then each part from a new line.
 * @param {string} name
 * @param {Map<string, Part>} parts
 * @param {Platform} platform
 * @returns {SourceMap}
 */
export function mapOfScript(name, parts, platform) {
  // `new Function` puts two lines ahead of a format, and spark/submit.ts one ahead of the executor.
  let line = 1 + (/^(formats|io)\//.test(name) ? 2 : name === 'spark/executor' ? 1 : 0);
  const sections = partsOfScript(name, parts).map((part) => {
    const { text, map } = parts.get(part);
    const offset = { line, column: 0 };
    line += text.split('\n').length;
    return { offset, map: { version: 3, ...map } };
  });
  const map = decodedMap(new FlattenMap({ version: 3, sections }));
  if (platform === 'browser') return encodedMap(new TraceMap(map));
  // Functions have their own names here, and given others, Node now and then shows a wrong one.
  const mappings = map.mappings.map((segments) => segments.map((segment) => segment.slice(0, 4)));
  return encodedMap(new TraceMap({ ...map, names: [], mappings }));
}

/** @type {(directory: string, name: string) => string} */
export const mapPathOf = (directory, name) => join(directory, 'scripts', `${name.replace(/\.js$/, '')}.js.map`);
