import _ from 'lodash';
import uniqueId from 'lodash/uniqueId.js';
import { createContext } from 'millrace';

async function main() {
  const warnings = [];
  const ctx = createContext({ workers: 1, warnings: ({ code, message }) => warnings.push(`${code} ${message}`) });
  for (const id of [() => _.uniqueId('row'), () => uniqueId(), () => _.random(9)]) await ctx.range(2).map(id).count();
  console.log(JSON.stringify(warnings));
}

main();
