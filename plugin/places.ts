import { LEAST_UPPER_BOUND, originalPositionFor, type SourceMapInput, TraceMap } from '@jridgewell/trace-mapping';

/** Where the code that the plugin is given lies in the user's source. */
export class Places {
  private readonly starts = [0];
  private readonly map: TraceMap | undefined;

  /** `origin` is the map of an earlier compiler, or 'lost' if one has changed the code and gave none. */
  constructor(
    readonly file: string,
    readonly isTyped: boolean,
    code: string,
    private readonly origin: object | 'lost' | undefined,
  ) {
    for (const { index } of code.matchAll(/\n/g)) this.starts.push(index + 1);
    this.map = typeof origin === 'object' ? new TraceMap(origin as SourceMapInput) : undefined;
  }

  /** It is 0 where that is not known. */
  lineAt(offset: number): number {
    let [low, high] = [0, this.starts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.starts[middle] <= offset) low = middle;
      else high = middle;
    }
    if (!this.map) return this.origin ? 0 : low + 1;
    const place = { line: low + 1, column: offset - this.starts[low] };
    const before = originalPositionFor(this.map, place).line;
    return before ?? originalPositionFor(this.map, { ...place, bias: LEAST_UPPER_BOUND }).line ?? 0;
  }
}
