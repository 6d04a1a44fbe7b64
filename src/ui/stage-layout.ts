export const CARD = { width: 236, height: 116, gap: 40, rowGap: 12 } as const;

interface Linked {
  readonly id: number;
  readonly parents: readonly number[];
}

export interface Layout {
  readonly places: ReadonlyMap<number, { readonly x: number; readonly y: number }>;
  readonly width: number;
  readonly height: number;
}

/** Puts each stage in the column before its first reader, so that most edges are short. Parents come first. */
export function layOut(stages: readonly Linked[]): Layout {
  const columns = new Map<number, number>();
  for (const { id, parents } of stages)
    columns.set(id, Math.max(-1, ...parents.map((at) => columns.get(at) ?? -1)) + 1);
  const firstReader = new Map<number, number>();
  for (const { id, parents } of stages.toReversed()) {
    const column = (firstReader.get(id) ?? (columns.get(id) as number) + 1) - 1;
    columns.set(id, column);
    for (const parent of parents) firstReader.set(parent, Math.min(column, firstReader.get(parent) ?? column));
  }
  const filled: number[] = [];
  const places = new Map<number, { x: number; y: number }>();
  let [width, height] = [0, 0];
  for (const [id, column] of columns) {
    const row = filled[column] ?? 0;
    filled[column] = row + 1;
    const place = { x: column * (CARD.width + CARD.gap), y: row * (CARD.height + CARD.rowGap) };
    places.set(id, place);
    width = Math.max(width, place.x + CARD.width);
    height = Math.max(height, place.y + CARD.height);
  }
  return { places, width, height };
}
