// Types that the release inferred, where a signature alone does not tell. It is compiled, and never run.
import { type CsvOptions, type CsvRow, createContext, type Dataset } from 'millrace';
import 'millrace/ui';

type Equal<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
type Same<A, B> = [A] extends [B] ? ([B] extends [A] ? Equal<0 extends 1 & A ? 1 : 0, 0> : false) : false;
declare function rowsAre<Wanted>(): <Row>(dataset: Dataset<Row>, same: Same<Row, Wanted>) => void;
declare function rowsAreAny<Row>(dataset: Dataset<Row>, same: 0 extends 1 & Row ? true : false): void;
declare const options: CsvOptions;
declare const file: string | URL | Blob | readonly (string | URL | Blob)[];

const ctx = createContext();

rowsAre<Record<string, string>>()(ctx.csv(file), true);
rowsAre<Record<'a' | 'b', string>>()(ctx.csv(file, { header: ['a', 'b'] }), true);
rowsAre<Record<string, string | number | boolean | Date | null>>()(ctx.csv(file, { infer: true }), true);
rowsAre<{ a: number | null; b: bigint | null; c: boolean | null; d: Date | null; e: string; f: string }>()(
  ctx.csv(file, {
    columns: ['a', 'b', 'c', 'd', 'e', 'f'],
    schema: { a: 'number', b: 'bigint', c: 'boolean', d: 'date', e: 'string' },
  }),
  true,
);
rowsAre<number | null>()(
  ctx.csv(file, { schema: { a: 'number' } }).map((row) => row.a),
  true,
);
export const others: Dataset<Record<string, unknown>>[] = [ctx.csv(file, options), ctx.csv(file, 4)];
export const row: Same<CsvRow<{ columns: ['a']; schema: { a: 'date' } }>, { a: Date | null }> = true;

rowsAreAny(ctx.json(file), true);
rowsAreAny(ctx.objectFile(file), true);
rowsAreAny(
  ctx.parquet(file).map((row) => row.a),
  true,
);
rowsAreAny(
  ctx.avro(file).map((row) => row.a),
  true,
);

// A literal is a tuple, and a dataset of narrower rows serves as one of wider rows.
const pairs = ctx.range(1).map((n) => [`${n}`, n]);
rowsAre<[string, number]>()(pairs, true);
rowsAre<[number, string]>()(ctx.parallelize([[1, `${file}`]]), true);
rowsAre<number>()(
  ctx.range(1).map(async (n) => n),
  true,
);
export const wider: Dataset<readonly unknown[]> = pairs;
export const nothing: Dataset<string> = ctx.empty();
export const disposable: AsyncDisposable = ctx;

document.createElement('millrace-dashboard').context = ctx;
