// Inputs of the jobs that are larger than memory: two files of 100-byte lines, each a 10-digit key and a payload.
// A key occurs once in each file. Any line can be made again from its number, so answers need no second engine.

const PAYLOAD = 89;
const POOL = 1 << 22;
let pool = '';

/**
 * Scrambles 32-bit integers one to one.
 * @param {number} n
 */
export function scramble(n) {
  const a = Math.imul(n ^ (n >>> 16), 0x7feb352d);
  const b = Math.imul(a ^ (a >>> 15), 0x846ca68b);
  return (b ^ (b >>> 16)) >>> 0;
}

/**
 * @param {number} index
 * @param {number} side 0 for the left file, 1 for the right
 */
export function record(index, side) {
  pool ||= new TextDecoder().decode(Uint8Array.from({ length: POOL + PAYLOAD }, (_, i) => 97 + (scramble(i) % 26)));
  const start = scramble(~(index * 2 + side)) % POOL;
  return String(scramble(index)).padStart(10, '0') + pool.slice(start, start + PAYLOAD);
}

/**
 * A small number that depends on characters throughout the text. Sums of these stay exact.
 * @param {string} text
 */
export function digest(text) {
  let hash = text.length;
  for (let i = 0; i < text.length; i += 7) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
  return hash & 0xfffff;
}

/**
 * What a job over both files must give: a count and a sum of digests.
 * @param {string} job
 * @param {number} lines in each file
 * @returns {number[]}
 */
export function expectedAnswer(job, lines) {
  let sum = 0;
  for (let i = 0; i < lines; i++) {
    const left = record(i, 0);
    const right = record(i, 1);
    if (job === 'sortRecords') sum += digest(left) + digest(right);
    else if (job === 'reduceRecords') sum += digest(right);
    else sum += digest(left + right.slice(10));
  }
  return [job === 'sortRecords' ? lines * 2 : lines, sum];
}
