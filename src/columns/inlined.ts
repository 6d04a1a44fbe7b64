/**
 * A consumer of rows may carry its own text, for a generated scanner to run in place of calling it. V8 inlines only so
 * much into one function, and where it leaves the consumer out, every row and its numbers are allocated.
 */
export interface Inlined {
  /** Takes the variable `row` as the consumer would, and returns from the function only what it would return. */
  readonly statements: string;
  /** The other variables that they use, and what those hold for as long as one scan lasts. */
  readonly names: readonly string[];
  values(): Readonly<Record<string, unknown>>;
}

export type Emit<Stop> = ((row: unknown) => Stop | undefined) & { readonly inlined?: Inlined };
