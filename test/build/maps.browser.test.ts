import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import { expect, test } from 'vitest';
import { rejection, withContext } from '../support/contexts.js';

test("a worker's frames name scripts whose maps lead to the source", () =>
  withContext({}, async (ctx) => {
    const { stack } = await rejection(ctx.csv(new File(['a\n1\nx\n'], 'a.csv'), { schema: { a: 'number' } }).collect());
    const frames = [...stack.matchAll(/(http\S+\/dist\/browser\/scripts\/\S+\.js):(\d+):(\d+)/g)];
    const places = await Promise.all(
      frames.map(async ([, script, line, column]) => {
        const map = new TraceMap(await (await fetch(`${script}.map`)).text());
        return originalPositionFor(map, { line: +line, column: +column - 1 });
      }),
    );
    expect(places.map(({ source }) => /src\/(\w+)/.exec(`${source}`)?.[1])).toEqual(
      expect.arrayContaining(['formats', 'executor']),
    );
    const [{ source, line, column }] = places;
    const { default: text } = await import(/* @vite-ignore */ `/${/src\/.*/.exec(`${source}`)}?raw`);
    expect(text.split('\n')[Number(line) - 1].slice(column)).toMatch(/^new MillraceError\(/);
  }));
