// Compiled against the built declarations by types.node.test.ts, and never run.
import { createContext, type Dataset, type Histogram } from 'millrace';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function rows<Wanted>(): <T>(data: Dataset<T> & (Same<T, Wanted> extends true ? unknown : never)) => void;
declare function gives<Wanted>(): <T>(result: Promise<T> & (Same<T, Wanted> extends true ? unknown : never)) => void;

const ctx = createContext();
const numbers = ctx.range(9);
const words = ctx.parallelize(['a', 'b']);
const pairs = words.map((word) => [word, 1]);
const flags = words.map((word) => [word, word === 'a']);

rows<[string, number]>()(pairs);
rows<number[]>()(numbers.glom());
rows<[number, string]>()(numbers.cartesian(words));
rows<[number, string]>()(numbers.zip(words));
rows<[string, number]>()(words.zipWithIndex());
rows<[string, number]>()(numbers.zipPartitions(words, () => [['a', 1]]));
rows<string>()(numbers.pipe(['cat']));
rows<string>()(words.randomSplit([1, 1])[0].sample(0.5).distinct().subtract(words).intersection(words));
rows<[string, number]>()(
  pairs
    .foldByKey(0, (a, b) => a + b)
    .sampleByKey({ a: 1 })
    .filterByRange('a', 'b'),
);
rows<[string, number]>()(pairs.subtractByKey(flags).repartitionAndSortWithinPartitions(2));
rows<[number, string[]]>()(words.groupBy(async (word) => word.length));
rows<[[string, number], string[]]>()(words.groupBy((word) => [word, word.length]));
rows<[string, [number, boolean]]>()(pairs.join(flags));
rows<[string, [number, boolean | undefined]]>()(pairs.leftOuterJoin(flags));
rows<[string, [number[], boolean[]]]>()(pairs.cogroup(flags));
gives<Map<string, number>>()(pairs.collectAsMap());
gives<Map<string, number>>()(flags.countByKey());
gives<Map<string, number>>()(words.countByValue());
gives<boolean[]>()(flags.lookup('a'));
gives<string>()(words.max((word) => word.length));
gives<number>()(
  words.treeAggregate(
    0,
    (sum, word) => sum + word.length,
    (a, b) => a + b,
  ),
);
gives<Histogram>()(numbers.histogram(2));
for await (const batch of ctx.microBatches(['a'])) rows<string>()(batch);

// @ts-expect-error the check itself can fail
rows<string>()(numbers);
// @ts-expect-error not pairs
words.reduceByKey((a) => a);
// @ts-expect-error not pairs
numbers.foldByKey(0, (a) => a);
// @ts-expect-error not pairs
numbers.glom().groupByKey();
// @ts-expect-error not pairs
words.map((word) => [word, 1, 2]).countByKey();
// @ts-expect-error not pairs
words.mapValues((value) => value);
// @ts-expect-error not pairs
words.keys();
// @ts-expect-error not pairs
words.sortByKey();
// @ts-expect-error not pairs
words.partitionBy(2);
// @ts-expect-error not pairs
words.collectAsMap();
// @ts-expect-error not pairs
words.lookup('a');
// @ts-expect-error not pairs
words.filterByRange('a', 'b');
// @ts-expect-error not pairs
words.sampleByKey(new Map());
// @ts-expect-error not pairs
words.repartitionAndSortWithinPartitions(2);
// @ts-expect-error not pairs
pairs.subtractByKey(words);
// @ts-expect-error not pairs
pairs.join(words);
// @ts-expect-error keys of different types never match
pairs.join(numbers.zipWithIndex());
// @ts-expect-error a key of another type
pairs.lookup(1);
// @ts-expect-error an object has only strings for keys
numbers.zipWithIndex().sampleByKey({ 1: 0.5 });
// @ts-expect-error rows of another type
words.subtract(numbers);
// @ts-expect-error not numbers
words.sum();
// @ts-expect-error not numbers
pairs.histogram(2);
// @ts-expect-error not lines
pairs.pipe(['cat']);
