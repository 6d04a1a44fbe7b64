import type { CsvReadOptions } from '../formats/csv/options.js';

interface Values<Options> {
  string: Text<Options>;
  number: number | null;
  bigint: bigint | null;
  boolean: boolean | null;
  date: Date | null;
}

type Given<Options, Name extends string> = Options extends { readonly [Key in Name]: infer Value } ? Value : unknown;
/** Only these options give null in a text column. */
type Text<Options> = Options extends
  | { readonly nullStrings: true }
  | { readonly missing: 'null' }
  | { readonly blankRows: 'keep' }
  | { readonly escape: string }
  ? string | null
  : string;
type ValueOf<Type, Options> = Type extends keyof Values<Options> ? Values<Options>[Type] : never;
/** A column that the schema does not name. */
type Untyped<Options> = true extends Given<Options, 'infer'> & boolean
  ? 'infer' extends keyof Options
    ? string | number | boolean | Date | null
    : Text<Options>
  : Text<Options>;
type Typed<Schema, Options> = { -readonly [Name in keyof Schema]: ValueOf<Schema[Name], Options> };
type Named<Options, Names, Schema = Given<Options, 'schema'>> = {
  [Name in Names & string]: Name extends keyof Schema ? ValueOf<Schema[Name], Options> : Untyped<Options>;
};

/** The rows that `csv` gives for these options. */
export type CsvRow<Options extends Omit<CsvReadOptions, 'onError'>> = Options extends {
  readonly columns: readonly (infer Names)[];
}
  ? string extends Names
    ? Open<Options>
    : Named<Options, Names>
  : Options extends { readonly header: readonly (infer Names)[] }
    ? string extends Names
      ? Open<Options>
      : Named<Options, Names>
    : Open<Options>;

/** Only the file knows its other columns. */
type Open<Options> = Options extends { readonly schema: infer Schema }
  ? Typed<Schema, Options> & Record<string, Untyped<Options>>
  : Record<string, Untyped<Options>>;
