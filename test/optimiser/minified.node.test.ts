import { execFileSync } from 'node:child_process';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT } from '../support/processes.js';

const contents = `
  import { createContext } from 'millrace';
  const revenueOf = ({ qty, price }) => qty * price;
  function isRecent(sale, since) { return sale.day >= since; }
  (async () => {
    const since = new Date('2024-01-02');
    const csv = 'city,qty,price,day,note\\nOslo,2,3,2024-01-01,a\\nOslo,1,5,2024-01-02,b\\nOslo,4,1,2024-01-03,c\\n';
    const totals = createContext({ workers: 1 })
      .csv(new Blob([csv]), { infer: true })
      .filter((sale) => isRecent(sale, since))
      .map((sale) => { const { city, ...rest } = sale; return [city, revenueOf(rest)]; })
      .reduceByKey((a, b) => a + b);
    console.log(JSON.stringify([/builds (.*?) fields/.exec(await totals.explain())?.[1], await totals.collect()]));
  })();`;

test.each(['esm', 'cjs'])('fields are learnt from a minified %s script', (format) => {
  const [{ text }] = buildSync({ stdin: { contents }, format, minify: true, write: false }).outputFiles;
  const printed = execFileSync(process.execPath, [`--input-type=${format === 'esm' ? 'module' : 'commonjs'}`], {
    input: text,
    cwd: ROOT,
    encoding: 'utf8',
  });
  expect(text).not.toContain('revenueOf');
  expect(JSON.parse(printed)).toEqual(['{ city, day, price, qty }, 4 of 5', [['Oslo', 9]]]);
});
