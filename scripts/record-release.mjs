// node scripts/record-release.mjs [checkout]: writes test/release/report from a built checkout of a release.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { statementsOf } from './build/public-part.mjs';
import { ROOT } from './set-up.mjs';

const checkout = resolve(process.argv[2] ?? ROOT);
/** @type {(...path: string[]) => string} */
const read = (...path) => readFileSync(join(checkout, ...path), 'utf8');
const commit = execFileSync('git', ['rev-parse', '--short', 'HEAD'], { cwd: checkout, encoding: 'utf8' }).trim();

/**
 * The names that a declaration file exports.
 * @param {string} path
 * @returns {string[]}
 */
function namesIn(path) {
  return statementsOf(read(path)).flatMap(({ text, name, isExport, elsewhere }) => {
    if (!isExport || !text.startsWith('export *')) return isExport && name ? name : [];
    return namesIn(join(path, '..', elsewhere[0][0].replace(/\.js$/, '.d.ts')));
  });
}

/** @returns {Record<string, Record<string, { values: string[], types: string[] }>>} by condition, then entry point */
function exportsReport() {
  const report = { import: {}, require: {}, browser: {} };
  for (const [entry, targets] of Object.entries(JSON.parse(read('package.json')).exports)) {
    for (const condition of typeof targets === 'string' ? [] : Object.keys(report)) {
      // Spark needs Node, though no condition keeps a bundler from it.
      const target = targets[condition] ?? (entry === './spark' ? undefined : targets.import);
      if (!target) continue;
      const code = `import(process.argv[1]).then((all) => console.log(Object.keys(all).join(' ')))`;
      const keys = execFileSync(process.execPath, ['-e', code, target.default], { cwd: checkout, encoding: 'utf8' });
      const names = [...new Set(namesIn(target.types))].sort();
      const values = names.filter((name) => keys.trim().split(' ').includes(name));
      report[condition][`millrace${entry.slice(1)}`] = {
        values,
        types: names.filter((name) => !values.includes(name)),
      };
    }
  }
  return report;
}

/** @returns {string} every declaration once, with a member to a line, and each class with all that it inherits */
function declarationsReport() {
  const imports = new Set();
  /** @type {Map<string, { head: string, members?: string[] }>} */
  const found = new Map();
  for (const file of readdirSync(join(checkout, 'dist/types'), { recursive: true }).sort()) {
    for (const { text, name = 'global' } of file.endsWith('.d.ts') ? statementsOf(read('dist/types', file)) : []) {
      const code = text.replace(/^ *\/\*.*?\*\/\n/gms, '').trim();
      if (/^import .* '[^.]/.test(code)) imports.add(code);
      if (/^(import |export (type )?[{*])/.test(code) || name === 'global') continue;
      const [head, ...members] = code.replace(/^export /, '').split(/\n(?: {4}(?=[^ }])|\}$)/);
      const oneLine = (/** @type {string} */ part) => part.replace(/\s*\n\s*/g, ' ');
      const declaration = /\b(class|interface) /.test(head)
        ? { head, members: members.filter((line) => line && !/^(private |#private)/.test(line)).map(oneLine) }
        : { head: oneLine(code.replace(/^export /, '')) };
      // A value and a type may share a name.
      const key = code.includes(`const ${name}`) ? `${name} ` : name;
      if (found.has(key) && JSON.stringify(found.get(key)) !== JSON.stringify(declaration)) {
        throw new Error(`Two public declarations are named ${name}.`);
      }
      found.set(key, declaration);
    }
  }
  // A base class that no other declaration names is a detail of how the code is laid out.
  const baseOf = (/** @type {string} */ name) => /\bclass .* extends (\w+)/.exec(found.get(name).head)?.[1];
  const bodies = [...found.values()].flatMap(({ head, members }) => members ?? head).join('\n');
  const hidden = new Set([...found.keys()].map(baseOf).filter((base) => found.get(base)?.members));
  for (const base of hidden) if (new RegExp(`\\b${base}\\b`).test(bodies)) hidden.delete(base);
  const texts = [...found.keys()].sort().flatMap((name) => {
    let { head, members } = found.get(name);
    if (hidden.has(name) || !members) return members ? [] : head;
    for (let base = baseOf(name); hidden.has(base); base = baseOf(base)) {
      head = head.replace(/ extends .*/, ' {');
      members = [...members, ...found.get(base).members];
    }
    return [head, ...members.map((member) => `  ${member}`), '}'].join('\n');
  });
  return `// The public declarations of ${commit}, from scripts/record-release.mjs.\n${[...imports, ...texts].join('\n\n')}\n`;
}

/** @returns {string} the examples that run in Node, with the output that they claim */
function examplesReport() {
  const pages = ['README.md', ...readdirSync(join(checkout, 'docs')).map((name) => `docs/${name}`)];
  const examples = pages.flatMap((page) =>
    [...read(page).matchAll(/^( *)```js\n.*?^\1```/gms)].map(
      ([block], index) => `## ${page}, ${index + 1}\n\n${block}`,
    ),
  );
  return `# The documented examples of ${commit}\n\n${examples.join('\n\n')}\n`;
}

const report = join(ROOT, 'test/release/report');
mkdirSync(report, { recursive: true });
const lists = JSON.stringify(exportsReport(), null, 2).replace(/\[[^\]]*\]/g, (list) => list.replace(/\n */g, ' '));
writeFileSync(join(report, 'exports.json'), `${lists}\n`);
writeFileSync(join(report, 'declarations.d.ts'), declarationsReport());
writeFileSync(join(report, 'examples.md'), examplesReport());
