import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';

/** Holds the inputs and whatever else a run makes, until it exits. */
export const scratch = mkdtempSync(join(tmpdir(), 'millrace-advice-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/**
 * @param {string} name Gzipped if it ends in .gz.
 * @param {number} count
 * @param {(index: number) => string} line
 * @returns {string} The file's path.
 */
export function writeLines(name, count, line) {
  const text = `${Array.from({ length: count }, (_, index) => line(index)).join('\n')}\n`;
  const path = join(scratch, name);
  writeFileSync(path, name.endsWith('.gz') ? gzipSync(text) : text);
  return path;
}

/**
 * A number below `range` that looks random and is the same in every run.
 * @param {number} index
 * @param {number} range
 */
export function scatter(index, range) {
  return (Math.imul(index, 0x9e3779b1) >>> 4) % range;
}
