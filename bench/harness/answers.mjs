import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

/** Sums of floats differ in their last digits with the order of addition. */
const TOLERANCE = 1e-9;
/** By the digest of an output, as parsing one takes longer than most jobs. @type {Map<string, number[]>} */
const parsed = new Map();

/**
 * Whether two answers are the same. Lists of keyed pairs may come in any order; lists of objects may not.
 * @param {any} a
 * @param {any} b
 * @returns {boolean}
 */
export function agree(a, b) {
  if (typeof a === 'number' && typeof b === 'number') {
    return Number.isInteger(a) && Number.isInteger(b) ? a === b : Math.abs(a - b) <= TOLERANCE * Math.abs(a);
  }
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b;
  if (a instanceof Date || b instanceof Date)
    return a instanceof Date && b instanceof Date && a.getTime() === b.getTime();
  if (!Array.isArray(a) || !Array.isArray(b)) {
    const names = Object.keys(a);
    return names.join() === Object.keys(b).join() && names.every((name) => agree(a[name], b[name]));
  }
  const others = inKeyOrder(b);
  return a.length === b.length && inKeyOrder(a).every((item, i) => agree(item, others[i]));
}

/** @param {any[]} items */
function inKeyOrder(items) {
  const keyed = items.every((item) => Array.isArray(item) && typeof item[0] === 'string');
  return keyed ? items.toSorted((a, b) => (a[0] < b[0] ? -1 : 1)) : items;
}

/**
 * The answer of a job that writes: its count of rows, and a sum of their hashes. CSV must be in the order of users.
 * @param {string} path a file, or a directory of part files
 * @param {'csv' | 'jsonl'} format
 */
export async function readOutput(path, format) {
  const parts = statSync(path).isDirectory() ? readdirSync(path).filter((name) => name.startsWith('part-')) : [''];
  const files = parts.sort().map((part) => join(path, part));
  const bytes = createHash('sha256');
  for (const file of files)
    for await (const chunk of createReadStream(file, { highWaterMark: 1 << 20 })) bytes.update(chunk);
  const digest = bytes.digest('hex');
  if (!parsed.has(digest)) parsed.set(digest, await parseOutput(files, format));
  return parsed.get(digest);
}

/**
 * @param {string[]} files
 * @param {'csv' | 'jsonl'} format
 */
async function parseOutput(files, format) {
  let count = 0;
  let sum = 0;
  let lastUser = '';
  let ordered = true;
  for (const file of files) {
    const lines = createInterface({ input: createReadStream(file) });
    lines.on('line', (line) => {
      if (line === '' || line.startsWith('id,')) return;
      count++;
      // Numbers are parsed, since one peer's 12 is another's 12.0.
      if (format === 'jsonl') {
        const { id, user, total } = JSON.parse(line);
        sum += hash(user, id * 31 + Math.round(total * 100));
        return;
      }
      const [id, city, user, qty, price] = line.split(',');
      sum += hash(city, hash(user, (id * 31 + Number(qty)) * 31 + Math.round(price * 100)));
      ordered &&= lastUser <= user;
      lastUser = user;
    });
    await once(lines, 'close');
  }
  if (!ordered) throw new Error(`The rows of ${files} are not sorted by user.`);
  return [count, sum];
}

/**
 * @param {string} text
 * @param {number} seed
 */
function hash(text, seed) {
  let value = seed | 0;
  for (let i = 0; i < text.length; i++) value = Math.imul(value ^ text.charCodeAt(i), 0x01000193);
  return value >>> 4;
}
