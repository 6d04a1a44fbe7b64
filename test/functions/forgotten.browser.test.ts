import { capture, createContext } from 'millrace';
import { expect, test } from 'vitest';

test('a forgotten variable that raises no error is warned of, and listing it mends that', async () => {
  const warnings: string[] = [];
  const ctx = createContext({ workers: 1, warnings: ({ code, message }) => warnings.push(`${code} ${message}`) });
  const on = (fn) => ctx.range(1).map(fn).collect();
  const [crypto, limit] = [{ btc: 2 }, 3];
  const coin = () => crypto.btc;
  const limited = () => typeof limit;
  await on(coin);
  await on(limited);
  expect(warnings.splice(0)).toEqual([
    expect.stringMatching(/^MISSED_VARIABLE .*capture\(\(\) => \[crypto\], …\).*plugin/),
    expect.stringMatching(/^MISSED_VARIABLE .*capture\(\(\) => \[limit\], …\)/),
  ]);
  expect([await on(capture(() => [crypto], coin)), await on(capture(() => [limit], limited))]).toEqual([
    [2],
    ['number'],
  ]);
  await on(() => [typeof window, typeof Buffer, performance.now()]);
  expect(warnings).toEqual([]);
  await ctx.close();
});
