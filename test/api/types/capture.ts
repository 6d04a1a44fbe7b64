import { capture, createContext, type Dataset } from 'millrace';

const words = createContext().parallelize(['a', 'b']);
const keyOf = (word: string) => word.length;

export const counts: Dataset<[number, number]> = words
  .map(
    capture(
      () => [keyOf],
      (word) => [keyOf(word), 1],
    ),
  )
  .reduceByKey((a, b) => a + b);

export const later: Dataset<[number, number]> = words
  .map(
    capture(
      () => [keyOf],
      async (word) => [keyOf(word), 1],
    ),
  )
  .reduceByKey((a, b) => a + b);

export const many: Dataset<[string, number]> = words
  .flatMap(
    capture(
      () => [keyOf],
      (word) => [[word, keyOf(word)]],
    ),
  )
  .reduceByKey((a, b) => a + b);

// What is not given to an operator keeps its own type.
const same = capture(
  () => [],
  <T>(value: T) => value,
);
export const text: string = same('a');
export const list: number[] = capture(
  () => [],
  () => [1, 2],
)();
export const made: Date = new (capture(() => [], class extends Date {}))();
