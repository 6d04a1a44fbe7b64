import { Problem } from '../text/bad-rows.js';

const NOT_A_BOOLEAN = new Problem('is not true or false. If it stands for a missing value, list it in `nullValues`.');

export function parseBoolean(text: string): boolean | Problem {
  if (text === 'true' || text === 'false') return text === 'true';
  return /^(?:true|t|yes|y|1)$/i.test(text) || (/^(?:false|f|no|n|0)$/i.test(text) ? false : NOT_A_BOOLEAN);
}
