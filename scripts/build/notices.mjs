import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';

/**
 * The licences of the packages whose code is in the build.
 * @param {string} root
 * @param {Iterable<string>} files as esbuild names them, relative to `root`
 * @returns {Promise<string>}
 */
export async function noticesFor(root, files) {
  const packages = new Set([...files].flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
  const notices = await Promise.all([...packages].sort().map((directory) => noticeOf(join(root, directory))));
  return ['Millrace includes code from the packages below.\n', ...notices].join(`\n${'-'.repeat(80)}\n\n`);
}

/**
 * @param {string} directory
 * @returns {Promise<string>}
 */
async function noticeOf(directory) {
  const { name, version, license } = JSON.parse(await readFile(join(directory, 'package.json'), 'utf8'));
  const files = (await readdir(directory)).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
  const texts = await Promise.all(files.map((file) => readFile(join(directory, file), 'utf8')));
  // Without a file of its own, a package has its licence at the end of its README.
  if (texts.length === 0) texts.push(await licenceInReadme(directory));
  return `${name} ${version} (${license})\n\n${texts.map((text) => text.trim()).join('\n\n')}\n`;
}

/**
 * @param {string} directory
 * @returns {Promise<string>}
 */
async function licenceInReadme(directory) {
  const readme = await readFile(join(directory, 'README.md'), 'utf8');
  const start = readme.search(/^Copyright /m);
  if (start < 0) throw new Error(`${directory} is bundled, and its licence was not found.`);
  return readme.slice(start);
}
