const AT_ONCE = 32;

/** A request for each item, some at a time. After a failure no more start, and it settles once those under way have. */
export async function inParallel<T>(items: Iterable<T>, request: (item: T) => Promise<unknown>): Promise<void> {
  const left = [...items].reverse();
  const errors: unknown[] = [];
  const work = async () => {
    while (left.length > 0 && errors.length === 0) await request(left.pop() as T).catch((error) => errors.push(error));
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  if (errors.length > 0) throw errors[0];
}
