export const BOOKS = { 'books/a.txt': 'the mill of the race\nrace to the mill\n', 'books/b.txt': 'mill\n' };

/** The first example that users meet, without its import. */
export const WORD_COUNT = `
const ctx = createContext();
const stop = new Set(['the', 'of']);
const top = await ctx.textFile('books/*.txt')
  .flatMap((line) => line.split(' '))
  .filter((word) => !stop.has(word))
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b)
  .top(10, ([, count]) => count);
`;

export const TOP = [
  ['mill', 3],
  ['race', 2],
  ['to', 1],
];
