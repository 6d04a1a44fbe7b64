/** The same rows, with `size` in every batch but the last. */
export async function* resize(batches: AsyncIterable<unknown[]>, size: number): AsyncIterable<unknown[]> {
  let sized: unknown[] = [];
  for await (const batch of batches) {
    for (const row of batch) {
      if (sized.push(row) < size) continue;
      yield sized;
      sized = [];
    }
  }
  if (sized.length > 0) yield sized;
}
