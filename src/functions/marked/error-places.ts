import { sourceOf } from '../members.js';
import type { Position } from '../scope-reader.js';
import { type MarkedText, markedText } from './marked-text.js';
import { probe } from './probe.js';

const KEPT = 64;

/** Finds the user's line for a place in a shipped function: at once from its marks, and then better from a source map. */
export class ErrorPlaces {
  /** For each place that was given, the one in the page's script that it stands for. */
  private readonly given = new Map<string, readonly [file: string, inScript: Position]>();

  /** The marks know the lines of a function and of each `throw`. Others are known if no compiler has moved any. */
  locate(fn: object, line: number, column: number): Position | undefined {
    const own = sourceOf(fn);
    const text = markedText(own);
    if (!text) return undefined;
    const { label, source } = text;
    const lines = source.split('\n');
    const offset = text.offsetOf(lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, column - 1));
    const thrown = text.throws.find(({ start, end }) => offset >= start && offset < end);
    const isIntact = lines.length === label.lastLine - label.line + 1;
    const place = { file: label.file, line: thrown?.line || label.line + (isIntact ? line - 1 : 0), column: 1 };
    const inScript = placeInScript(fn, own, text, offset);
    if (this.given.size >= KEPT) this.given.clear();
    if (inScript && !this.given.has(textOf(place))) this.given.set(textOf(place), [label.file, inScript]);
    return label.line > 0 ? place : undefined;
  }

  async refine(error: unknown): Promise<void> {
    const failed = Object(error) as { stack?: string; site?: Position };
    for (const [rough, [file, inScript]] of [...this.given].filter(([each]) => failed.stack?.includes?.(each))) {
      this.given.delete(rough);
      const exact = await import('./mapped-place.js')
        .then(({ mappedPlace }) => mappedPlace(inScript, file))
        .catch(() => {});
      if (!exact) continue;
      Reflect.set(
        failed,
        'stack',
        failed.stack?.replace(rough, () => textOf(exact)),
      );
      if (failed.site && textOf(failed.site) === rough) Reflect.set(failed, 'site', exact);
    }
  }
}

function textOf({ file, line, column }: Position): string {
  return `${file}:${line}:${column}`;
}

/** A stack shows where the probe is, and the function's text how far it is from there. */
function placeInScript(
  fn: object,
  own: string,
  { isClass, probeAt }: MarkedText,
  offset: number,
): Position | undefined {
  const frames = [...(probe(fn, isClass, true)?.stack ?? '').matchAll(/\b(\w+:\/\/\S+?):(\d+):(\d+)\)?$/gm)];
  if (frames.length < 2 || offset < probeAt) return undefined;
  const [, file, line, column] = frames[1];
  const between = own.slice(probeAt, offset).split('\n');
  const last = between[between.length - 1].length;
  return { file, line: Number(line) + between.length - 1, column: last + (between.length > 1 ? 1 : Number(column)) };
}
