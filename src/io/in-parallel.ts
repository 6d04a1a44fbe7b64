type EachItem = <T>(items: Iterable<T>, work: (item: T) => Promise<unknown>) => Promise<void>;

/** Works on `atOnce` items at a time. After a failure no more start, and it settles once those under way have. */
export function parallelBy(atOnce: number): EachItem {
  return async <T>(items: Iterable<T>, work: (item: T) => Promise<unknown>) => {
    const left = [...items].reverse();
    const errors: unknown[] = [];
    const lane = async () => {
      while (left.length > 0 && errors.length === 0) await work(left.pop() as T).catch((error) => errors.push(error));
    };
    await Promise.all(Array.from({ length: atOnce }, lane));
    if (errors.length > 0) throw errors[0];
  };
}
