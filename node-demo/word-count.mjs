// Counts words on every core: node node-demo/word-count.mjs 'books/*.txt'
// With no files it reads the Markdown of the installed packages.
import { fileURLToPath } from 'node:url';
import { agg, createContext, MillraceError } from 'millrace';

const INSTALLED = `${fileURLToPath(new URL('../node_modules', import.meta.url))}/**/*.md`;
const WORD = /\p{L}[\p{L}\p{M}]*(?:['’]\p{L}+)*/gu;
const common = new Set('a an and are as at be by for from if in is it not of on or that the this to with'.split(' '));

const patterns = process.argv.slice(2);
const ctx = createContext();
const started = performance.now();
try {
  const counts = ctx
    .textFile(patterns.length > 0 ? patterns : INSTALLED)
    .flatMap((line) => line.toLowerCase().match(WORD) ?? [])
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b);

  // The files are read once: the second action starts from the shuffle that the first one wrote.
  const top = await counts.filter(([word]) => !common.has(word)).top(20, ([, count]) => count);
  const { distinct, total } = await counts.values().summarize({ distinct: agg.count(), total: agg.sum() });

  const seconds = ((performance.now() - started) / 1000).toFixed(2);
  const lines = [
    `${(total ?? 0).toLocaleString('en')} words, ${distinct.toLocaleString('en')} distinct, in ${seconds} s`,
    'The most frequent, leaving out the likes of "the" and "of":',
    ...top.map(([word, count]) => `${count.toLocaleString('en').padStart(12)}  ${word}`),
  ];
  console.log(lines.join('\n'));
} catch (error) {
  if (!(error instanceof MillraceError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await ctx.close();
}
