/** A mean, moved one part in `parts` of the way to `value`. */
export function movedMean(mean: number, value: number, parts: number): number {
  const distance = value - mean;
  if (Number.isFinite(distance)) return mean + distance / parts;
  // An infinity stays, as it does in a sum, and numbers of opposite signs may be further apart than any number.
  return Number.isFinite(mean) ? mean - mean / parts + value / parts : mean + value;
}
