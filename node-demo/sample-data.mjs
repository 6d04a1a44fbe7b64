import { fileURLToPath } from 'node:url';

/**
 * A file of the vega-datasets package. Its flights and airports come from the U.S. Bureau of Transportation Statistics
 * and the Federal Aviation Administration.
 * @param {string} name
 * @returns {string}
 */
export function sampleFile(name) {
  return fileURLToPath(new URL(`../data/${name}`, import.meta.resolve('vega-datasets')));
}
