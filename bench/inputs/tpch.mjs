import { execFileSync } from 'node:child_process';
import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pythonTool } from '../harness/python.mjs';

/** @param {...string} args */
function generate(...args) {
  execFileSync(pythonTool('tpchgen-cli'), [...args, '--quiet'], { stdio: ['ignore', 2, 2] });
}

/**
 * Writes TPC-H's eight tables, each as NAME.parquet.
 * @param {string} directory
 * @param {number} scale
 */
export function writeTables(directory, scale) {
  generate('parquet', `--scale-factor=${scale}`, `--output-dir=${directory}`);
}

/**
 * Writes the first third of lineitem: 2 M rows at scale 1.
 * @param {string} path
 * @param {number} scale
 */
export function writeLineitemCsv(path, scale) {
  const directory = `${path}.parts`;
  generate('csv', `--scale-factor=${scale}`, '--tables=lineitem', '--parts=3', '--part=1', `--output-dir=${directory}`);
  renameSync(join(directory, 'lineitem/lineitem.1.csv'), path);
  rmSync(directory, { recursive: true });
}
